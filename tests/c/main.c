/* Runs every test. */
#include "support.h"

int main(int count, char **arguments) {
    CHECK(strcmp(rnbpg_version(), RNBPG_VERSION) == 0);
    CHECK(strcmp(rnbpg_last_error(), "") == 0);
    test_memory(count, arguments);
    test_guest(); /* Before any solve, since it counts the process's threads. */
    test_errors();
    test_layouts();
    test_models();
    test_outcomes();
    test_callbacks();
    test_own_data();
    test_profiles();
    return EXIT_SUCCESS;
}
