
/* A program that reads rows of $count comma-separated inputs, and prints NAME SAMPLE for each alarm.
   An empty cell is a missing value. With -o it also prints each sample's outputs, after a `=`. */

#include <stdio.h>
#include <stdlib.h>

#define ALARM_LINE "%s %lld\n"

/* Reads up to a comma or the end of the row, which it puts in `end`. Counts the sound cells. */
static $real read_cell(int *end, long *cells)
{
    char text[64], *rest;
    unsigned length = 0;
    if (*end != ',') return NAN;
    while ((*end = getchar()) != ',' && *end != '\n' && *end != EOF) {
        if (length < sizeof text - 1) text[length++] = (char)*end;
    }
    bool is_whole = length < sizeof text - 1;
    while (length > 0 && (unsigned char)text[length - 1] <= ' ') length--;
    text[length] = '\0';
    double value = strtod(text, &rest);
    *cells += is_whole && *rest == '\0';
    return length > 0 ? ($real)value : NAN;
}

static void print_numbers(const $real *values, int32_t size)
{
    for (int32_t i = 0; i < size; i++) printf(" %.17g", (double)values[i]);
}

int main(int count, char **arguments)
{
    static ${prefix}_state state;
    bool shows_outputs = count > 1 && arguments[1][0] == '-' && arguments[1][1] == 'o';
    int end;
    ${prefix}_init(&state);
    for (long row = 1; (end = getchar()) != EOF; row++) {
        ${prefix}_inputs inputs = {0};
        ${prefix}_outputs outputs;
        long cells = 0;
        ungetc(end, stdin);
        end = ',';
${reads}        if (cells != $count || end == ',') {
            fprintf(stderr, "Row %ld does not hold $count numbers with commas between them.\n", row);
            return 2;
        }
        int32_t status = ${prefix}_step(&state, &inputs, &outputs);
        if (status != ${PREFIX}_OK) {
            fprintf(stderr, "At row %ld a block %s.\n", row,
                    status == ${PREFIX}_NEEDS_FIT ? "needs a new fit" : "has failed");
            return 1;
        }
        if (shows_outputs) {
            printf("=");
${prints}            printf("\n");
        }
${alarms}        fflush(stdout);
    }
    return 0;
}
