#include "scenes/openings.h"

#include <string.h>

const char *const openings[] = {
    "address",
    "address loop",
    "loopback",
    "loopback loop",
    "address replicas=2",
    "address protocol=binary",
    "address auth=ascii user=me password=secret",
    "address auth=sasl user=me password=secret",
    "name",
    "name loop",
    "name auth=sasl user=me password=secret",
    "discovery discover=cache2.sim:11211",
    "discovery discover=cache2.sim:11211 loop",
};

ringmc_client *begin_with_opening(const char *opening)
{
    scene_begin(3);
    *sim_name_service() = (struct sim_name_service){.round_trips = 4, .latency = 20 * SIM_MS};
    for (size_t i = 0; i < 3; i++) {
        path_to(i)->latency = 10 * SIM_MS;
        if (strstr(opening, "loopback")) {
            path_to(i)->latency = 0;
            path_to(i)->jitter = 0;
            sim_server_limits(server(i))->command_time = 20 * SIM_MS;
        }
        if (strstr(opening, "auth=")) {
            struct mc_settings *settings = mc_server_settings(sim_server_memcached(server(i)));
            settings->user = "me";
            settings->password = "secret";
        }
    }
    const char *options = opening + strcspn(opening, " ");
    if (strstr(opening, "discovery")) {
        publish(2, "ab");
        return new_client(NULL, options);
    }
    return new_client(strstr(opening, "name") ? "ab" : "01", options);
}
