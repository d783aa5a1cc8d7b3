/* The baseline for BiQAP swaps: the plain O(n^3) sum of Mavridou et al., section 2.3. */

#include <stdint.h>

/* What swapping r and s adds to the cost of p. Only index tuples that hold r or s are visited. */
int64_t swap_change(int n, const int32_t *flow, const int32_t *distance, const int32_t *p,
                    int r, int s) {
    int32_t q[n];
    for (int i = 0; i < n; i++) q[i] = p[i];
    q[r] = p[s];
    q[s] = p[r];

    int64_t change = 0;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            for (int k = 0; k < n; k++) {
                const int32_t *a = flow + ((i * n + j) * n + k) * n;
                const int32_t *old = distance + ((p[i] * n + p[j]) * n + p[k]) * n;
                const int32_t *new = distance + ((q[i] * n + q[j]) * n + q[k]) * n;
                if (i == r || i == s || j == r || j == s || k == r || k == s)
                    for (int l = 0; l < n; l++) change += (int64_t)a[l] * (new[q[l]] - old[p[l]]);
                else
                    change += (int64_t)(a[r] - a[s]) * (old[p[s]] - old[p[r]]);
            }
    return change;
}

/* One scan of the whole neighbourhood: the change of the best swap. */
int64_t best_change(int n, const int32_t *flow, const int32_t *distance, const int32_t *p) {
    int64_t best = INT64_MAX;
    for (int r = 0; r < n; r++)
        for (int s = r + 1; s < n; s++) {
            int64_t change = swap_change(n, flow, distance, p, r, s);
            if (change < best) best = change;
        }
    return best;
}
