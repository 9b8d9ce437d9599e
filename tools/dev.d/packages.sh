# shellcheck shell=bash
# The Debian packages that the commands need.

# shellcheck disable=SC2034 # the other parts use these
readonly \
    BUILD_PACKAGES=(gcc libc6-dev meson ninja-build pkgconf libssl-dev libc-ares-dev liburing-dev libsasl2-2) \
    SUITE_PACKAGES=(check libmemcached-dev libuv1-dev libevent-dev clang lld) \
    TEST_PACKAGES=(memcached openssl nutcracker python3-pylibmc libxml2-utils sasl2-bin libsasl2-modules libclang-rt-dev llvm cmake g++ git man-db abigail-tools
        php-cli php-fpm php-memcached libfcgi-bin python3-django libmemcached-libmemcached-perl libmemcached-tools) \
    LINT_PACKAGES=(clang-format clang-tidy shellcheck)

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

is_installed() {
    [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
}

# Prints the installed packages that bring a service of their own name, a line each.
installed_services() {
    local package
    for package in memcached nutcracker $(dpkg-query --show --showformat='${Package} ' 'php[0-9]*-fpm' 2>/dev/null); do
        if is_installed "$package"; then echo "$package"; fi
    done
}

# Debian starts a server as it installs it. The tests start their own.
retire_service() {
    echo "Turning off the $1 service that came with its package" >&2
    if [[ -d /run/systemd/system ]]; then
        as_root systemctl disable --now --quiet "$1"
    else
        as_root /usr/sbin/update-rc.d "$1" disable && as_root /usr/sbin/invoke-rc.d --quiet "$1" stop
    fi >&2
}

need_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian. Going on as if the like of these were installed: $*" >&2
        return
    fi
    local package missing=()
    for package; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]} > 0)) || return 0

    if ((EUID != 0)) && ! command -v sudo >/dev/null; then
        die "there is no sudo; as root, run: apt-get install ${missing[*]}"
    fi
    local services_before
    services_before=$(installed_services)
    echo "Installing Debian packages: ${missing[*]}" >&2
    as_root apt-get update -qq >&2 || echo "Going on with the package lists at hand" >&2
    quietly as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install --yes --no-install-recommends "${missing[@]}" ||
        die "cannot install: ${missing[*]}"
    for package in $(installed_services); do
        if ! grep -qFx -- "$package" <<<"$services_before"; then
            retire_service "$package" || echo "The $package service may still be running" >&2
        fi
    done
}
