# libFuzzer targets: fuzz_NAME.c, seeded from corpus/NAME/. Only `tools/dev test` builds them,
# with clang and a library compiled for coverage.
fuzz_targets = [
  'discovery',
  'reply',
  'servers',
]
fuzz_drivers = {'reply': exchange_sources}

foreach name : fuzz_targets
  executable('fuzz_' + name, 'fuzz_@0@.c'.format(name), fuzz_drivers.get(name, []),
    include_directories: tests_include,
    dependencies: ringmc_internal_dep,
    link_args: '-fsanitize=fuzzer',
    override_options: test_overrides,
    build_by_default: false,
  )
endforeach
