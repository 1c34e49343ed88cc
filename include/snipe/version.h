/* The version of these headers, for the preprocessor. snipe_version() gives that of the library. */
#ifndef SNIPE_VERSION_H
#define SNIPE_VERSION_H

#define SNIPE_VERSION_MAJOR 1
#define SNIPE_VERSION_MINOR 2
#define SNIPE_VERSION_PATCH 0

#endif
