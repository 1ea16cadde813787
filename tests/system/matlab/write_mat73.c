/* Writes a small radar recording as a MATLAB 7.3 file, which SciPy cannot. */
#include <matio.h>

enum {
    COUNT = 1000
};

static int put(mat_t *file, const char *name, double *values, size_t count)
{
    matvar_t *variable =
        Mat_VarCreate(name, MAT_C_DOUBLE, MAT_T_DOUBLE, 2, (size_t[]){count, 1}, values, 0);
    int status = Mat_VarWrite(file, variable, MAT_COMPRESSION_ZLIB);
    Mat_VarFree(variable);
    return status;
}

int main(int argc, char **argv)
{
    double in_phase[COUNT], quadrature[COUNT];
    for (int i = 0; i < COUNT; i++) {
        in_phase[i] = i;
        quadrature[i] = -i;
    }
    mat_t *file = argc == 2 ? Mat_CreateVer(argv[1], NULL, MAT_FT_MAT73) : NULL;
    return !file || put(file, "radar_i", in_phase, COUNT) ||
           put(file, "radar_q", quadrature, COUNT) || put(file, "fs_radar", &(double){2000}, 1) ||
           Mat_Close(file);
}
