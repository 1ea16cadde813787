# For bootstrap: packages from apt. "a|b" is one package that distributions name differently.

is_installed() {
    local name
    for name in ${1//|/ }; do
        [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$name" 2>/dev/null) == installed* ]] && return
    done
    return 1
}

# The first of a package's names that apt has. While its lists are empty, that is the first of all.
apt_name() {
    local name
    for name in ${1//|/ }; do
        [[ $1 == *'|'* && $(LC_ALL=C apt-cache policy "$name") == *'Candidate: '[0-9]* ]] || continue
        echo "$name"
        return
    done
    echo "${1%%|*}"
}

advise_conda() {
    cat >&2 <<END
With conda, on any Linux and without root:
    conda env create -f flowgraphs/packaging/conda/environment.yml
    conda activate echobeat
    ./bootstrap build
END
}

# `satisfy` chooses among the names itself, after the lists have been fetched.
refuse_without_root() {
    cat >&2 <<END
bootstrap: packages are missing, and installing them needs root. As root, run:
    apt-get update && apt-get satisfy --no-install-recommends$(printf " '%s'" "$@")
END
    advise_conda
    exit 1
}

as_root() {
    if (($(id -u) == 0)); then "$@"; else sudo "$@"; fi
}

install() {
    if ! command -v apt-get >/dev/null; then
        say "There is no apt, so nothing is installed"
        echo "If the build fails, install your distribution's packages for these of Debian's: $*" >&2
        advise_conda
        return
    fi
    local package missing=() names=()
    for package in "$@"; do is_installed "$package" || missing+=("$package"); done
    ((${#missing[@]})) || return 0
    say "Installing as root: ${missing[*]}"
    as_root true 2>/dev/null || refuse_without_root "${missing[@]}"
    as_root apt-get update -qq
    for package in "${missing[@]}"; do names+=("$(apt_name "$package")"); done
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends --no-remove "${names[@]}" >&2
}

# unpack FOLDER PACKAGE...: for those that are not installed, installs only their libraries.
unpack() {
    local folder=$1 package libraries
    shift
    command -v apt-get >/dev/null || return 0
    for package in "$@"; do
        if is_installed "$package" || [[ -e $folder/$package.unpacked ]]; then continue; fi
        [[ -n $(apt-cache depends "$package" 2>/dev/null) ]] || as_root apt-get update -qq
        mapfile -t libraries < <(LC_ALL=C apt-cache depends "$package" |
            sed -n 's/^ *Depends: \(lib[^ ]*\)$/\1/p')
        install "${libraries[@]}"
        say "Unpacking $package in $folder"
        mkdir -p "$folder"
        (cd "$folder" && apt-get download -qq "$package" &&
            dpkg-deb -x "$package"_*.deb . && rm "$package"_*.deb && touch "$package.unpacked")
    done
}
