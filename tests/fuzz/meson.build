# libFuzzer targets: fuzz_NAME.c, seeded from corpus/NAME/. Only `tools/dev test` builds them,
# with clang and a library compiled for coverage.
fuzz_targets = [
  'discovery',
  'notice',
  'reply',
  'servers',
  'srv',
]
fuzz_drivers = {'reply': exchange_sources}

# Only the parsers and what they use, which spares compiling the rest for coverage.
fs = import('fs')
fuzzed_sources = []
foreach source : lib_sources
  if (fs.name(fs.parent(source)) in ['base', 'config', 'proto']
      or fs.name(source) in ['discovery_reply.c', 'notice.c', 'service_records.c', 'socket.c'])
    fuzzed_sources += source
  endif
endforeach
fuzzed_library = static_library('fuzzed',
  objects: libringmc.extract_objects(fuzzed_sources),
  build_by_default: false,
)

foreach name : fuzz_targets
  executable('fuzz_' + name, 'fuzz_@0@.c'.format(name), fuzz_drivers.get(name, []),
    include_directories: [tests_include, public_include, lib_include],
    link_with: fuzzed_library,
    dependencies: lib_deps,
    link_args: '-fsanitize=fuzzer',
    override_options: ['werror=false'],
    build_by_default: false,
  )
endforeach
