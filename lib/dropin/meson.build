# libmemcached's interface, on the public API alone.
dropin_sources = files(
  'address.c',
  'admin.c',
  'analysis.c',
  'backend.c',
  'behaviors.c',
  'binding.c',
  'cipher.c',
  'configuration.c',
  'counters.c',
  'deferred.c',
  'errors.c',
  'fetch.c',
  'handle.c',
  'hashes.c',
  'health.c',
  'hooks.c',
  'instances.c',
  'items.c',
  'keys.c',
  'lane.c',
  'log.c',
  'message.c',
  'order.c',
  'parcel.c',
  'placement.c',
  'process.c',
  'reads.c',
  'request.c',
  'result.c',
  'roster.c',
  'secrets.c',
  'server_lists.c',
  'servers.c',
  'settings.c',
  'shelf.c',
  'stat_fields.c',
  'stats.c',
  'survey.c',
  'words.c',
)

# Never on the system's search path.
dropin_install_dir = get_option('libdir') / 'ringmc'
dropin_map = meson.current_source_dir() / 'exports.map'

dropin_settings = {
  'c_args': strict_args + ['-fno-semantic-interposition'],
  'gnu_symbol_visibility': 'hidden',
  'link_args': [
    '-Wl,--version-script=' + dropin_map, '-Wl,-Bsymbolic-functions',
    # Connections and health are the process's, and outlive a module that is unloaded.
    '-Wl,-z,nodelete',
  ],
  'link_depends': dropin_map,
  'override_options': ['unity=off'],
}

# pylibmc calls libsasl2 without naming it, and so loads only if this library brings it along.
sasl_args = ['-Wl,--push-state,--no-as-needed,-l:libsasl2.so.2,--pop-state']
if not cc.links('int main(void) { return 0; }', args: sasl_args, name: 'libsasl2.so.2')
  warning('Without libsasl2.so.2, pylibmc will not load on the drop-in libmemcached')
  sasl_args = []
endif

# Each is named for its soname, as `soversion` would also install a link to build against.
dropin_lib = shared_library('memcached', dropin_sources,
  dependencies: [ringmc_dep, dependency('libcrypto'), threads_dep, declare_dependency(link_args: sasl_args)],
  name_suffix: 'so.11',
  install: true,
  install_dir: dropin_install_dir,
  install_rpath: '$ORIGIN/..',
  kwargs: dropin_settings,
)

dropin_util_lib = shared_library('memcachedutil', 'util/checks.c', 'util/pool.c',
  include_directories: public_include,
  dependencies: threads_dep,
  link_with: dropin_lib,
  name_suffix: 'so.2',
  install: true,
  install_dir: dropin_install_dir,
  install_rpath: '$ORIGIN',
  kwargs: dropin_settings,
)
