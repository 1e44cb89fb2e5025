/* How fast can customers come to a desk of three before it loses one in a hundred?
 *
 *     symqueue generate E2/M/3/6 --target c --name desk -o desk.c
 *     cc -std=c99 -I. staffing.c desk.c -lm -o staffing
 */
#include <stdio.h>

#include "desk.h"

int main(void)
{
    double low = 0.1, high = 20;
    desk_measures measures;
    for (int step = 0; step < 60; step++) {
        const double rate = (low + high) / 2;
        const int status = desk_solve(rate, 2.0, &measures);
        if (status != DESK_OK) {
            fprintf(stderr, "%s\n", desk_message(status));
            return 1;
        }
        if (measures.loss_probability > 0.01)
            high = rate;
        else
            low = rate;
    }
    printf("%.9f\n", low);
    return 0;
}
