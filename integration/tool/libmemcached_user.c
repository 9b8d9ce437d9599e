/*
 * libmemcached-user SERVERS KEY: stores the key as a program that knows nothing of ringmc would,
 * and prints the file of the library that it ran on. Like a daemon, it first leaves its folder.
 */
#include <dlfcn.h>
#include <libmemcached/memcached.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static memcached_return_t store(memcached_st *handle, const char *list, const char *key)
{
    memcached_server_st *servers = memcached_servers_parse(list);
    const memcached_return_t pushed = memcached_server_push(handle, servers);
    memcached_server_list_free(servers);
    return pushed == MEMCACHED_SUCCESS ? memcached_set(handle, key, strlen(key), "v", 1, 0, 0)
                                       : pushed;
}

int main(int argc, char **argv)
{
    Dl_info library;
    if (argc != 3 || chdir("/") != 0 || !dladdr(dlsym(RTLD_NEXT, "memcached_set"), &library)) {
        return 2;
    }
    (void)puts(library.dli_fname);
    memcached_st *handle = memcached_create(NULL);
    const memcached_return_t result = store(handle, argv[1], argv[2]);
    if (result != MEMCACHED_SUCCESS) {
        (void)fprintf(stderr, "%s\n", memcached_last_error_message(handle));
    }
    memcached_free(handle);
    return result != MEMCACHED_SUCCESS;
}
