/* The arguments that every family of kernels shares. The NumPy twin documents each kernel. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A C-contiguous matrix of numbers. */
typedef struct {
    void *data;
    int64_t rows, cols;
    int itemsize;
    char format;    /* the struct module's letter; see `take` */
    double largest; /* the largest finite value of a float of this size */
} Matrix;

enum { MAX_TERMS = 16 };

typedef struct {
    float end, p, q;
} Term;

/* A guide is a spline that estimates a standardised value's code, so that few values need a search.
 * The sum of the terms m (p + q m), with m = min(|z|, end), is the distance of z from the middle of
 * the codes, right to within `margin` cells. */
typedef struct {
    Term terms[MAX_TERMS];
    int n_terms;
    float margin;
    bool raw_thresholds; /* thresholds are in the units of x, not of z */
} Guide;
