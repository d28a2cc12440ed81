/* A claim that fails ends the rank, with its line and the library's last error. */
#include <rnbpg.h>
#include <stdio.h>
#include <stdlib.h>

#define EXPECT(holds)                                                                              \
    if (!(holds)) {                                                                                \
        fprintf(stderr, "line %d: %s (%s)\n", __LINE__, #holds, rnbpg_last_error());               \
        exit(EXIT_FAILURE);                                                                        \
    }
#define OK(call) EXPECT((call) == RNBPG_OK)
