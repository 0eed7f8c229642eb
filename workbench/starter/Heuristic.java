// A heuristic to build on: each sensor goes to its nearest station, and random moves improve that.
//
// Build it:    javac Heuristic.java
// Try it:      ceem-mc validate "program(command='java -cp . Heuristic {text} {seed} 20000')"
// Measure it:  ceem-mc bench study study.toml --out out

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.StringTokenizer;

public class Heuristic {
    static final int DEATHS = 3;
    static final double NONE = 1e30; // no limit, or no way

    static class Site {
        double x, y, z, required, least, most, service, deadline, toSave, capacity, remaining, rate;
    }

    static int n, m, objective;
    static boolean star, travelInBudget;
    static double eMax, floor, beta, loss, eLow, speed, power, period, horizon;
    static Site[] sites; // sensors, then stations
    static double[][] matrix;
    static StringTokenizer words;

    static double next() {
        return Double.parseDouble(words.nextToken());
    }

    static void readInstance(String path) throws IOException {
        words = new StringTokenizer(new String(Files.readAllBytes(Paths.get(path))));
        if (next() != 1) throw new IOException("unknown version of the text format");
        n = (int) next(); m = (int) next();
        matrix = next() == 1 ? new double[n + m][n + m] : new double[0][];
        objective = (int) next(); star = next() == 1; travelInBudget = next() == 1;
        eMax = next(); floor = next(); beta = next(); loss = next(); eLow = next();
        speed = next(); power = next(); period = next(); horizon = next();
        sites = new Site[n + m];
        for (int i = 0; i < n + m; i++) {
            Site s = sites[i] = new Site();
            s.x = next(); s.y = next(); s.z = next();
            if (i >= n) continue;
            s.required = next(); s.least = next(); s.most = next();
            s.service = next(); s.deadline = next(); s.toSave = next();
            s.capacity = next(); s.remaining = next(); s.rate = next();
        }
        for (double[] row : matrix) for (int to = 0; to < n + m; to++) row[to] = next();
    }

    static double leg(int from, int to) {
        if (matrix.length > 0) return matrix[from][to];
        Site a = sites[from], b = sites[to];
        double x = a.x - b.x, y = a.y - b.y, z = a.z - b.z;
        return Math.sqrt(x * x + y * y + z * z);
    }

    // Less is better: first by how much the rules are missed, and then the objective.
    static double[] cost(List<List<Integer>> plan) {
        double missed = 0, charging = 0, moving = 0, dead = 0, makespan = 0;
        for (int i = 0; i < n; i++) {
            missed += sites[i].required * eMax;
            if (sites[i].deadline < NONE) dead++;
        }
        for (int j = 0; j < m; j++) {
            // What the route has spent so far lies from low to high.
            double length = 0, service = 0, low = 0, high = 0;
            int at = n + j;
            for (int i : plan.get(j)) {
                Site s = sites[i];
                length += leg(at, i); service += s.service; at = star ? at : i;
                missed -= s.required * eMax;
                double spare = s.deadline - length / speed - service, late = low / power - spare;
                boolean saves = s.deadline < NONE && late <= 0 && s.toSave <= s.most;
                if (saves) { high = Math.min(high, spare * power); dead--; }
                if (late > 0 && objective != DEATHS) missed += late;
                low += saves ? Math.max(s.least, s.toSave) : s.least; high += s.most;
            }
            if (!star) length += leg(at, n + j);
            double busy = length / speed + service, needed = Math.max(low, floor);
            high = Math.min(high, eMax - (travelInBudget ? beta * length : 0));
            high = Math.min(high, Math.max(period - busy, 0) * power);
            missed += Math.max(needed - high, 0) + Math.max(busy - period, 0);
            charging += Math.max(high, 0); moving += beta * length;
            makespan = Math.max(makespan, busy + needed / power);
        }
        if (charging <= 0) return new double[] {missed + eMax, NONE};
        double ratio = moving / charging;
        double[] costs = {ratio, moving, -charging, dead + ratio / (1 + ratio), makespan};
        return new double[] {missed < 1e-9 * eMax ? 0 : missed, costs[objective]};
    }

    // The workbench works out the best amounts of energy. println flushes, so the plan counts at once.
    static void print(List<List<Integer>> plan) {
        StringBuilder line = new StringBuilder("PLAN");
        for (int j = 0; j < m; j++) {
            if (j > 0) line.append(" |");
            for (int i : plan.get(j)) line.append(' ').append(i);
        }
        System.out.println(line);
    }

    public static void main(String[] arguments) throws IOException {
        if (arguments.length != 3) throw new IOException("usage: Heuristic INSTANCE.txt SEED MOVES");
        readInstance(arguments[0]);
        Random random = new Random(Long.parseLong(arguments[1]));
        List<List<Integer>> best = new ArrayList<>(); // each charger's sensors, in order
        for (int j = 0; j < m; j++) best.add(new ArrayList<>());
        for (int i = 0; i < n; i++) {
            int nearest = 0;
            for (int j = 1; j < m; j++) if (leg(n + j, i) < leg(n + nearest, i)) nearest = j;
            best.get(nearest).add(i);
        }
        print(best);
        double[] least = cost(best);
        for (long move = Long.parseLong(arguments[2]); move > 0; move--) {
            // Take up to three sensors out, and put each back anywhere, or leave it out.
            List<List<Integer>> plan = new ArrayList<>();
            for (List<Integer> path : best) plan.add(new ArrayList<>(path));
            for (int count = 1 + random.nextInt(3); count > 0; count--) {
                int sensor = random.nextInt(n), j = random.nextInt(m + 1);
                for (List<Integer> path : plan) path.remove(Integer.valueOf(sensor));
                if (j < m) plan.get(j).add(random.nextInt(plan.get(j).size() + 1), sensor);
            }
            double[] own = cost(plan);
            double change = own[0] != least[0] ? own[0] - least[0] : own[1] - least[1];
            if (change < 0) print(plan);
            if (change <= 0) { best = plan; least = own; }
        }
    }
}
