# shellcheck shell=bash
# The deb command. It builds from a copy, since dpkg writes into the source and its parent folder.

readonly DEBS=$BUILDS/deb

build_debs() {
    rm -rf "$DEBS" && "$ROOT/tools/dev.d/snapshot" "$DEBS/source" &&
        env -C "$DEBS/source" dpkg-buildpackage --build=binary --no-sign --jobs="$JOBS"
}

# The drop-in's package must neither need the system's libmemcached nor stand in for it.
check_dropin_deb() {
    local deb=("$DEBS"/ringmc-libmemcached_*.deb) depends control
    depends=$(dpkg-deb --field "${deb[0]}" Depends) &&
        control=$(dpkg-deb --ctrl-tarfile "${deb[0]}" | tar --list) || return
    ! grep -E 'libmemcached|libhashkit|shlibs|symbols|triggers' <<<"$depends"$'\n'"$control"
}

# try_dropin TREE LIBDIR: a program that needs both libraries gets the packaged ones.
try_dropin() {
    local name tool=$1/usr/bin/ringmc names=(libmemcached.so.11 libmemcachedutil.so.2)
    printf '%s\n' 'const char *memcached_lib_version(void);' \
        'int main(void) { return !memcached_lib_version(); }' |
        gcc -x c - -x none -Wl,--no-as-needed "${names[@]/#/$2/ringmc/}" -o "$DEBS/user" &&
        "$tool" exec -- "$DEBS/user" &&
        "$tool" exec -- ldd "$DEBS/user" >"$DEBS/loaded" || return
    for name in "${names[@]}"; do
        grep -F "$name => $(realpath "$2")/ringmc/$name " "$DEBS/loaded" && [[ ! -e $2/$name ]] ||
            return
    done
}

# Runs the packaged tool, and programs built with the packaged libraries, without installing them.
try_debs() {
    local deb tree=$DEBS/unpacked version flags
    for deb in "$DEBS"/*.deb; do
        dpkg-deb --extract "$deb" "$tree" || return
    done
    version=$(dpkg-parsechangelog --file "$ROOT/debian/changelog" --show-field Version)
    local -x LD_LIBRARY_PATH PKG_CONFIG_PATH
    LD_LIBRARY_PATH=$tree/usr/lib/$(dpkg-architecture --query DEB_HOST_MULTIARCH)
    PKG_CONFIG_PATH=$LD_LIBRARY_PATH/pkgconfig
    read -ra flags < <(pkg-config --define-variable=prefix="$tree/usr" --cflags --libs ringmc)
    printf '%s\n' '#include <ringmc/ringmc.h>' '#include <stdio.h>' \
        'int main(void) { return puts(ringmc_version()) < 0; }' |
        gcc -x c - "${flags[@]}" -o "$DEBS/version" &&
        diff <(echo "$version") <("$DEBS/version") &&
        diff <(echo "ringmc $version") <("$tree/usr/bin/ringmc" --version) &&
        check_dropin_deb && try_dropin "$tree" "$LD_LIBRARY_PATH"
}

command_deb() {
    (($# == 0)) || die "deb takes no arguments"
    command -v dpkg >/dev/null || die "deb needs Debian or a system that is based on it"
    need_packages "${BUILD_PACKAGES[@]}" build-essential debhelper git
    echo "Building in build-dev/deb" >&2
    quietly locked deb build_debs
    quietly locked deb try_debs
    printf '%s\n' "$DEBS"/*.deb
}
