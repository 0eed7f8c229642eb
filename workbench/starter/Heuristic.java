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

    static class Charger {
        double eMax, floor, beta, speed, power, period, range = NONE, launch = 0;
        boolean returns = true;
    }

    static int n, m, objective;
    static boolean star, travelInBudget;
    static double loss, eLow, horizon;
    static Site[] sites; // sensors, then stations
    static Charger usual = new Charger(); // the instance's figures, which all have in version 1
    static Charger[] chargers;
    static double[][] distances, durations; // each is null if the instance has none
    static StringTokenizer words;

    static double next() {
        return Double.parseDouble(words.nextToken());
    }

    static Charger readCharger() {
        Charger c = new Charger();
        c.eMax = next(); c.floor = next(); c.beta = next();
        c.speed = next(); c.power = next(); c.period = next();
        c.range = next(); c.launch = next(); c.returns = next() == 1;
        return c;
    }

    static double[][] readTable() {
        double[][] table = new double[n + m][n + m];
        for (double[] row : table) for (int to = 0; to < n + m; to++) row[to] = next();
        return table;
    }

    static void readInstance(String path) throws IOException {
        words = new StringTokenizer(new String(Files.readAllBytes(Paths.get(path))));
        int version = (int) next();
        if (version != 1 && version != 2) throw new IOException("unknown version of the text format");
        n = (int) next(); m = (int) next();
        boolean hasDistances = next() == 1, hasDurations = version == 2 && next() == 1;
        objective = (int) next(); star = next() == 1; travelInBudget = next() == 1;
        usual.eMax = next(); usual.floor = next(); usual.beta = next(); loss = next(); eLow = next();
        usual.speed = next(); usual.power = next(); usual.period = next(); horizon = next();
        sites = new Site[n + m];
        chargers = new Charger[m];
        for (int i = 0; i < n + m; i++) {
            Site s = sites[i] = new Site();
            s.x = next(); s.y = next(); s.z = next();
            if (i >= n) {
                chargers[i - n] = version == 2 ? readCharger() : usual;
                continue;
            }
            s.required = next(); s.least = next(); s.most = next();
            s.service = next(); s.deadline = next(); s.toSave = next();
            s.capacity = next(); s.remaining = next(); s.rate = next();
        }
        if (hasDistances) distances = readTable();
        if (hasDurations) durations = readTable();
    }

    static double leg(int from, int to) {
        if (durations != null && durations[from][to] >= NONE) return NONE;
        if (distances != null) return distances[from][to];
        Site a = sites[from], b = sites[to];
        double x = a.x - b.x, y = a.y - b.y, z = a.z - b.z;
        return Math.sqrt(x * x + y * y + z * z);
    }

    static double seconds(Charger c, int from, int to) {
        return durations == null ? leg(from, to) / c.speed : durations[from][to];
    }

    // Less is better: first by how much the rules are missed, and then the objective.
    static double[] cost(List<List<Integer>> plan) {
        double missed = 0, charging = 0, moving = 0, dead = 0, makespan = 0;
        for (int i = 0; i < n; i++) {
            missed += sites[i].required * usual.eMax;
            if (sites[i].deadline < NONE) dead++;
        }
        for (int j = 0; j < m; j++) {
            Charger c = chargers[j];
            // What the route has spent so far lies from low to high. Busy is its time without that.
            double length = 0, busy = 0, low = 0, high = 0;
            int at = n + j;
            for (int i : plan.get(j)) {
                Site s = sites[i];
                length += leg(at, i); busy += seconds(c, at, i) + s.service; at = star ? at : i;
                missed -= s.required * usual.eMax;
                double spare = s.deadline - busy, late = low / c.power - spare;
                boolean saves = s.deadline < NONE && late <= 0 && s.toSave <= s.most;
                if (saves) { high = Math.min(high, spare * c.power); dead--; }
                if (late > 0 && objective != DEATHS) missed += late;
                low += saves ? Math.max(s.least, s.toSave) : s.least; high += s.most;
            }
            if (!star && c.returns) { length += leg(at, n + j); busy += seconds(c, at, n + j); }
            double travel = plan.get(j).isEmpty() ? 0 : c.launch + c.beta * length;
            double needed = Math.max(low, c.floor);
            high = Math.min(high, c.eMax - (travelInBudget ? travel : 0));
            high = Math.min(high, Math.max(c.period - busy, 0) * c.power);
            missed += Math.max(needed - high, 0) + Math.max(busy - c.period, 0);
            missed += length >= NONE ? length : Math.max(length - c.range, 0);
            charging += Math.max(high, 0); moving += travel;
            makespan = Math.max(makespan, busy + needed / c.power);
        }
        if (charging <= 0) return new double[] {missed + usual.eMax, NONE};
        double ratio = moving / charging;
        double[] costs = {ratio, moving, -charging, dead + ratio / (1 + ratio), makespan};
        return new double[] {missed < 1e-9 * usual.eMax ? 0 : missed, costs[objective]};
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
