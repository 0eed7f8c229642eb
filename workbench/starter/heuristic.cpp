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
using Table = vector<vector<double>>;
enum { EFFICIENCY, TRAVEL, CHARGE, DEATHS, MAKESPAN };
const double NONE = 1e30;  // no limit, or no way

struct Site {
    double x, y, z, required, least, most, service, deadline, to_save, capacity, remaining, rate;
};
struct Charger {
    double e_max, floor, beta, speed, power, period, range = NONE, launch = 0, returns = 1;
};
int n, m, objective, star, travel_in_budget;
double loss, e_low, horizon;
vector<Site> sites;  // sensors, then stations
Charger usual;       // the instance's figures, which every charger has in version 1
vector<Charger> chargers;
Table distances, durations;  // each is empty if the instance has none

Table read_table(istream& in, int size) {
    Table table(size, vector<double>(size));
    for (auto& row : table)
        for (double& entry : row) in >> entry;
    return table;
}

bool read_instance(const char* path) {
    ifstream in(path);
    int version, has_distances, has_durations = 0;
    in >> version >> n >> m >> has_distances;
    if (!in || (version != 1 && version != 2)) return false;
    if (version == 2) in >> has_durations;
    in >> objective >> star >> travel_in_budget;
    in >> usual.e_max >> usual.floor >> usual.beta >> loss >> e_low;
    in >> usual.speed >> usual.power >> usual.period >> horizon;
    sites.resize(n + m);
    for (int i = 0; i < n; i++) {
        Site& s = sites[i];
        in >> s.x >> s.y >> s.z;
        in >> s.required >> s.least >> s.most >> s.service >> s.deadline >> s.to_save;
        in >> s.capacity >> s.remaining >> s.rate;
    }
    chargers.assign(m, usual);
    for (int j = 0; j < m; j++) {
        in >> sites[n + j].x >> sites[n + j].y >> sites[n + j].z;
        if (version == 1) continue;
        Charger& c = chargers[j];
        in >> c.e_max >> c.floor >> c.beta >> c.speed >> c.power >> c.period;
        in >> c.range >> c.launch >> c.returns;
    }
    if (has_distances) distances = read_table(in, n + m);
    if (has_durations) durations = read_table(in, n + m);
    return bool(in);
}

double leg(int from, int to) {
    if (!durations.empty() && durations[from][to] >= NONE) return NONE;
    if (!distances.empty()) return distances[from][to];
    const Site &a = sites[from], &b = sites[to];
    return hypot(hypot(a.x - b.x, a.y - b.y), a.z - b.z);
}

double seconds(const Charger& c, int from, int to) {
    return durations.empty() ? leg(from, to) / c.speed : durations[from][to];
}

// Less is better: first by how much the rules are missed, and then the objective.
pair<double, double> cost(const Plan& plan) {
    double missed = 0, charging = 0, moving = 0, dead = 0, makespan = 0;
    for (int i = 0; i < n; i++) {
        missed += sites[i].required * usual.e_max;
        dead += sites[i].deadline < NONE;
    }
    for (int j = 0; j < m; j++) {
        const Charger& c = chargers[j];
        // What the route has spent so far lies from low to high. Busy is its time without that.
        double length = 0, busy = 0, low = 0, high = 0;
        int at = n + j;
        for (int i : plan[j]) {
            const Site& s = sites[i];
            length += leg(at, i), busy += seconds(c, at, i) + s.service, at = star ? at : i;
            missed -= s.required * usual.e_max;
            double spare = s.deadline - busy, late = low / c.power - spare;
            bool saves = s.deadline < NONE && late <= 0 && s.to_save <= s.most;
            if (saves) high = min(high, spare * c.power), dead--;
            if (late > 0 && objective != DEATHS) missed += late;
            low += saves ? max(s.least, s.to_save) : s.least, high += s.most;
        }
        if (!star && c.returns) length += leg(at, n + j), busy += seconds(c, at, n + j);
        double travel = plan[j].empty() ? 0 : c.launch + c.beta * length, needed = max(low, c.floor);
        high = min(high, c.e_max - travel_in_budget * travel);
        high = min(high, max(c.period - busy, 0.0) * c.power);
        missed += max(needed - high, 0.0) + max(busy - c.period, 0.0);
        missed += length >= NONE ? length : max(length - c.range, 0.0);
        charging += max(high, 0.0), moving += travel;
        makespan = max(makespan, busy + needed / c.power);
    }
    if (charging <= 0) return {missed + usual.e_max, NONE};
    double ratio = moving / charging;
    double costs[] = {ratio, moving, -charging, dead + ratio / (1 + ratio), makespan};
    return {missed < 1e-9 * usual.e_max ? 0 : missed, costs[objective]};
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
    if (argc != 4) {
        cerr << "usage: heuristic INSTANCE.txt SEED MOVES\n";
        return 2;
    }
    if (!read_instance(argv[1])) {
        cerr << "cannot read " << argv[1] << " as version 1 or 2 of the text format\n";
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
