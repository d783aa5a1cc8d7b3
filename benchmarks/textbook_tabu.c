/* The baseline for the QAP kernel: a careful textbook tabu search.
 *
 * It takes symmetric 32-bit matrices with zero diagonals, which halves the work, and keeps the
 * table of swap costs as Taillard (1991) describes: O(1) for a swap that shares no facility with
 * the last move, O(n) for the others. A move is tabu if it returns both facilities to locations
 * that they left within about n iterations, unless it gives a new best.
 */
#include <stdint.h>
#include <stdlib.h>

static int32_t fresh_change(int n, const int32_t *flow, const int32_t *distance,
                            const int32_t *p, int r, int s) {
    const int32_t *flow_r = flow + r * n, *flow_s = flow + s * n;
    const int32_t *from_r = distance + p[r] * n, *from_s = distance + p[s] * n;
    int32_t sum = 2 * flow_r[s] * from_r[p[s]]; /* cancels the terms k = r and k = s */
    for (int k = 0; k < n; k++)
        sum += (flow_r[k] - flow_s[k]) * (from_s[p[k]] - from_r[p[k]]);
    return 2 * sum;
}

/* Moves `p` on by this many iterations, and returns what that added to its cost. */
int64_t tabu_search(int n, const int32_t *flow, const int32_t *distance, int32_t *p,
                    int iterations) {
    int32_t *change = malloc(sizeof(int32_t) * n * n);
    int32_t *tabu_until = calloc((size_t)n * n, sizeof(int32_t));
    int64_t cost = 0, best = 0;
    for (int i = 0; i < n; i++)
        for (int j = i + 1; j < n; j++)
            change[i * n + j] = fresh_change(n, flow, distance, p, i, j);

    for (int now = 1; now <= iterations; now++) {
        int r = 0, s = 1;
        int32_t least = INT32_MAX;
        for (int i = 0; i < n; i++)
            for (int j = i + 1; j < n; j++) {
                int32_t added = change[i * n + j];
                if (added < least && (tabu_until[i * n + p[j]] < now ||
                                      tabu_until[j * n + p[i]] < now || cost + added < best))
                    least = added, r = i, s = j;
            }
        cost += change[r * n + s];
        best = cost < best ? cost : best;
        tabu_until[r * n + p[r]] = now + n - n / 10 + rand() % (n / 5 + 1);
        tabu_until[s * n + p[s]] = now + n - n / 10 + rand() % (n / 5 + 1);
        int32_t was = p[r];
        p[r] = p[s], p[s] = was;

        const int32_t *flow_r = flow + r * n, *flow_s = flow + s * n;
        const int32_t *from_r = distance + p[r] * n, *from_s = distance + p[s] * n;
        for (int i = 0; i < n; i++)
            for (int j = i + 1; j < n; j++)
                if (i == r || i == s || j == r || j == s)
                    change[i * n + j] = fresh_change(n, flow, distance, p, i, j);
                else
                    change[i * n + j] +=
                        2 * (flow_r[i] - flow_r[j] + flow_s[j] - flow_s[i]) *
                        (from_s[p[i]] - from_s[p[j]] + from_r[p[j]] - from_r[p[i]]);
    }
    free(change);
    free(tabu_until);
    return cost;
}
