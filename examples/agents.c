/* The fewest agents who answer 80% of 200 calls an hour within 20 seconds. A call takes 3 minutes,
 * and a caller who waits hangs up after 2 minutes on average. Times are in seconds.
 *
 *     symqueue generate M/M/c+M --name calls -o calls.c
 *     cc -std=c99 -I. agents.c calls.c -lm -o agents
 */
#include <stdio.h>

#include "calls.h"

int main(void)
{
    const double lam = 200.0 / 3600, mu = 1.0 / 180, theta = 1.0 / 120;
    for (int agents = 1;; agents++) {
        double level;
        const int status = calls_served_within(lam, mu, theta, agents, 20, &level);
        if (status != CALLS_OK) {
            fprintf(stderr, "%s\n", calls_message(status));
            return 1;
        }
        if (level >= 0.8) {
            printf("%d agents answer %.4f%% within 20 s.\n", agents, 100 * level);
            return 0;
        }
    }
}
