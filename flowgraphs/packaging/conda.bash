# For bootstrap: packages from conda-forge, and from no other channel.

conda_program() {
    local program
    for program in "${MAMBA_EXE:-}" "${CONDA_EXE:-}" micromamba mamba conda; do
        command -v "$program" && return
    done
    echo "bootstrap: this job needs micromamba, mamba or conda on PATH" >&2
    return 1
}

# conda_install PREFIX: adds what an environment lacks, and makes it if need be.
conda_install() {
    local prefix=$1 package program verb=install missing=()
    while read -r package; do
        compgen -G "$prefix/conda-meta/$package-[0-9]*.json" >/dev/null || missing+=("$package")
    done < <(sed -n '/^dependencies:/,$s/^  - //p' flowgraphs/packaging/conda/environment.yml)
    ((${#missing[@]})) || return 0
    program=$(conda_program)
    [[ -d $prefix/conda-meta ]] || verb=create
    say "Installing in $prefix: ${missing[*]}"
    "$program" $verb -y -q -p "$prefix" --override-channels -c conda-forge "${missing[@]}" >&2
}

# Debian's libraries must not be mixed with an environment's compiler or CMake.
leave_conda() {
    [[ -n ${CONDA_PREFIX:-} ]] || return 0
    say "This job uses the system's packages, and not the conda environment"
    PATH=$(tr : '\n' <<<"$PATH" | grep -vxF "$CONDA_PREFIX/bin" | paste -sd :)
    unset CONDA_PREFIX CC CXX CFLAGS CXXFLAGS CPPFLAGS LDFLAGS CMAKE_PREFIX_PATH PKG_CONFIG_PATH
}
