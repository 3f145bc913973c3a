// Loads, uses and unloads a plugin that brings the library with it.

#include <dlfcn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>

int main(int count, char** arguments) {
    for (int round = 0; round < 50; ++round) {
        void* plugin = dlopen(arguments[count - 1], RTLD_NOW | RTLD_LOCAL);
        void* use_dds = plugin == nullptr ? nullptr : dlsym(plugin, "use_dds");
        if (use_dds == nullptr) {
            std::fprintf(stderr, "%s\n", dlerror());
            return 1;
        }
        reinterpret_cast<void (*)()>(use_dds)();
        dlclose(plugin);
    }
    // The library's handlers for `fork` and `exit` must not point at code that is gone.
    if (fork() == 0) {
        _exit(0);
    }
    int status = 1;
    wait(&status);
    return status == 0 ? 0 : 1;
}
