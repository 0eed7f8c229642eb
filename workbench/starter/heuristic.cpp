// A heuristic to build on: each sensor goes to its nearest station, and random moves improve that.
//
// Build it:    c++ -O2 -o heuristic heuristic.cpp
// Try it:      ceem-mc validate "program(command='./heuristic {text} {seed} 20000')"
// Measure it:  ceem-mc bench study study.toml --out out

#include <algorithm>
#include <cmath>
#include <fstream>
#include <iostream>
#include <random>
#include <string>
#include <utility>
#include <vector>

using namespace std;
using Plan = vector<vector<int>>;  // each charger's sensors, in order
enum { EFFICIENCY, TRAVEL, CHARGE, DEATHS, MAKESPAN };
const double NONE = 1e30;  // no limit, or no way

struct Site {
    double x, y, z, required, least, most, service, deadline, to_save, capacity, remaining, rate;
};
int n, m, objective, star, travel_in_budget;
double e_max, floor_energy, beta_factor, loss, e_low, speed, power, period, horizon;
vector<Site> sites;  // sensors, then stations
vector<vector<double>> matrix;

bool read_instance(const char* path) {
    ifstream in(path);
    int version, has_matrix;
    in >> version >> n >> m >> has_matrix >> objective >> star >> travel_in_budget;
    in >> e_max >> floor_energy >> beta_factor >> loss >> e_low >> speed >> power >> period >> horizon;
    if (!in || version != 1) return false;
    sites.resize(n + m);
    for (int i = 0; i < n + m; i++) {
        Site& s = sites[i];
        in >> s.x >> s.y >> s.z;
        if (i >= n) continue;
        in >> s.required >> s.least >> s.most >> s.service >> s.deadline >> s.to_save;
        in >> s.capacity >> s.remaining >> s.rate;
    }
    if (has_matrix) matrix.assign(n + m, vector<double>(n + m));
    for (auto& row : matrix)
        for (double& length : row) in >> length;
    return bool(in);
}

double leg(int from, int to) {
    if (!matrix.empty()) return matrix[from][to];
    const Site &a = sites[from], &b = sites[to];
    return hypot(hypot(a.x - b.x, a.y - b.y), a.z - b.z);
}

// Less is better: first by how much the rules are missed, and then the objective.
pair<double, double> cost(const Plan& plan) {
    double missed = 0, charging = 0, moving = 0, dead = 0, makespan = 0;
    for (int i = 0; i < n; i++) {
        missed += sites[i].required * e_max;
        dead += sites[i].deadline < NONE;
    }
    for (int j = 0; j < m; j++) {
        // What the route has spent so far lies from low to high.
        double length = 0, service = 0, low = 0, high = 0;
        int at = n + j;
        for (int i : plan[j]) {
            const Site& s = sites[i];
            length += leg(at, i), service += s.service, at = star ? at : i;
            missed -= s.required * e_max;
            double spare = s.deadline - length / speed - service, late = low / power - spare;
            bool saves = s.deadline < NONE && late <= 0 && s.to_save <= s.most;
            if (saves) high = min(high, spare * power), dead--;
            if (late > 0 && objective != DEATHS) missed += late;
            low += saves ? max(s.least, s.to_save) : s.least, high += s.most;
        }
        if (!star) length += leg(at, n + j);
        double busy = length / speed + service, needed = max(low, floor_energy);
        high = min(high, e_max - travel_in_budget * beta_factor * length);
        high = min(high, max(period - busy, 0.0) * power);
        missed += max(needed - high, 0.0) + max(busy - period, 0.0);
        charging += max(high, 0.0), moving += beta_factor * length;
        makespan = max(makespan, busy + needed / power);
    }
    if (charging <= 0) return {missed + e_max, NONE};
    double ratio = moving / charging;
    double costs[] = {ratio, moving, -charging, dead + ratio / (1 + ratio), makespan};
    return {missed < 1e-9 * e_max ? 0 : missed, costs[objective]};
}

// The workbench works out the best amounts of energy. endl flushes, so the plan counts at once.
void print(const Plan& plan) {
    cout << "PLAN";
    for (int j = 0; j < m; j++) {
        if (j > 0) cout << " |";
        for (int i : plan[j]) cout << ' ' << i;
    }
    cout << endl;
}

int main(int argc, char** argv) {
    if (argc != 4 || !read_instance(argv[1])) {
        cerr << "usage: heuristic INSTANCE.txt SEED MOVES\n";
        return 2;
    }
    mt19937_64 random(stoull(argv[2]));
    Plan best(m);
    for (int i = 0; i < n; i++) {
        int nearest = 0;
        for (int j = 1; j < m; j++)
            if (leg(n + j, i) < leg(n + nearest, i)) nearest = j;
        best[nearest].push_back(i);
    }
    print(best);
    auto least = cost(best);
    for (long move = stol(argv[3]); move > 0; move--) {
        // Take up to three sensors out, and put each back anywhere, or leave it out.
        Plan plan = best;
        for (int count = 1 + random() % 3; count > 0; count--) {
            int sensor = random() % n, j = random() % (m + 1);
            for (auto& path : plan) path.erase(remove(path.begin(), path.end(), sensor), path.end());
            if (j < m) plan[j].insert(plan[j].begin() + random() % (plan[j].size() + 1), sensor);
        }
        auto own = cost(plan);
        if (own < least) print(plan);
        if (own <= least) best = plan, least = own;
    }
}
