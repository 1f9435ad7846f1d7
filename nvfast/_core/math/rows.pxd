# Special functions of a row, on explicit vectors. They read and write the whole vectors that hold
# the lanes from start to stop, so the result needs a row of its own, or the argument's.
# The sign of a distance is ignored.

cdef extern from "rows.h" nogil:
    void density_row "nv_density_row"(int start, int stop, const double* score, double* out)
    void mills_row "nv_mills_row"(int start, int stop, const double* distance, double* out)
    void exp_row "nv_exp_row"(int start, int stop, const double* x, double* out)
    void log_row "nv_log_row"(int start, int stop, const double* x, double* out)
    void temme_row "nv_temme_row"(
        int start, int stop, const double* inverse, const double* eta, double* out
    )
    void score_row "nv_score_row"(
        int start, int stop, const double* cdf, const double* sf, double* out
    )
