# Scripts, since they test what build tools make of the library. Sanitizers and the like would add
# nothing to them but time and symbols, so only an ordinary build has them.
if (get_option('b_sanitize') != 'none' or get_option('b_coverage') or get_option('b_lto')
    or get_option('default_library') != 'both' or meson.is_cross_build())
  subdir_done()
endif

package_environment = {
  'SOURCE_DIR': meson.project_source_root(),
  'BUILD_DIR': meson.project_build_root(),
  'VERSION': meson.project_version(),
}
packaged = [libringmc, libringmc.get_static_lib(), man_pages, slow_clock]
foreach topic : ['calls', 'headers', 'install', 'layers', 'man', 'subproject', 'symbols']
  alias_target('suite-package-' + topic, packaged)
  test('package-' + topic, find_program('test-package-' + topic),
    env: package_environment,
    depends: packaged,
    suite: 'integration',
    # The two that compile the library start first.
    priority: topic in ['install', 'subproject'] ? 3 : 1,
    timeout: 1800,
  )
endforeach
