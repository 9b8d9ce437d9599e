# shellcheck shell=bash
# The deb command. It builds from a copy, since dpkg writes into the source and its parent folder.

readonly DEBS=$BUILDS/deb

build_debs() {
    rm -rf "$DEBS" && "$ROOT/tools/dev.d/snapshot" "$DEBS/source" &&
        env -C "$DEBS/source" dpkg-buildpackage --build=binary --no-sign --jobs="$JOBS"
}

# Runs the packaged tool, and a program built with the packaged library, without installing them.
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
        diff <(echo "ringmc $version") <("$tree/usr/bin/ringmc" --version)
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
