#define _GNU_SOURCE /* for dladdr */
#include "hdf5_api.h"

#include <stdio.h>
#include <string.h>

#ifdef _WIN32
#include <windows.h>

static void *open_library_at(const void *address) {
    HMODULE library = NULL;
    GetModuleHandleExA(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS, address, &library);
    return library;
}

static void *find_symbol(void *library, const char *name) {
    return (void *)GetProcAddress(library, name);
}

static void close_library(void *library) {
    FreeLibrary(library);
}

#else
#include <dlfcn.h>

static void *open_library_at(const void *address) {
    Dl_info found;
    if (!dladdr(address, &found)) return NULL;
    void *library = dlopen(found.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    return library ? library : dlopen(NULL, RTLD_LAZY); /* HDF5 may be a part of the program */
}

static void *find_symbol(void *library, const char *name) {
    return dlsym(library, name);
}

static void close_library(void *library) {
    dlclose(library);
}

#endif

/* ISO C has no cast from a data pointer to a function pointer, so the bytes are copied. */
static bool look_up(void *library, const char *name, void *pointer) {
    void *symbol = find_symbol(library, name);
    memcpy(pointer, &symbol, sizeof symbol);
    return symbol != NULL;
}

bool find_hdf5(const void *caller, Hdf5 *hdf5) {
    void *library = open_library_at(caller);
    if (!library) return false;
    bool has_all = look_up(library, "H5E_ERR_CLS_g", &hdf5->error_class) &&
                   look_up(library, "H5E_PLINE_g", &hdf5->pipeline_error) &&
                   look_up(library, "H5E_BADVALUE_g", &hdf5->bad_value_error);
#define LOOK_UP(result, name, ...) has_all = has_all && look_up(library, #name, &hdf5->name);
    HDF5_FUNCTIONS(LOOK_UP)
    look_up(library, "H5Eis_paused", &hdf5->H5Eis_paused);
    close_library(library); /* It stays loaded, since it is still running. */
    return has_all;
}

void report_error(const void *caller, const char *reason) {
    Hdf5 hdf5;
    bool is_paused = false;
    const bool is_found = find_hdf5(caller, &hdf5);
    if (is_found && hdf5.H5Eis_paused) hdf5.H5Eis_paused(H5E_DEFAULT, &is_paused);
    if (is_found && !is_paused)
        hdf5.H5Epush2(H5E_DEFAULT, "skquant", "filter", 0, *hdf5.error_class, *hdf5.pipeline_error,
                      *hdf5.bad_value_error, "%s", reason);
    else
        fprintf(stderr, "skquant: %s\n", reason);
}
