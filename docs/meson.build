# The man pages take their lists from the tool's help, so a ringmc must run on this machine.
if meson.can_run_host_binaries()
  help_source = ringmc_tool
else
  help_source = find_program('ringmc', native: true, version: '== ' + meson.project_version(),
    required: false)
  if not help_source.found()
    warning('No man pages: a cross build needs an exe_wrapper, or this version of ringmc in PATH.')
    subdir_done()
  endif
endif

# Meson falls back on the Python that it runs on.
python = find_program('python3', native: true)

man_pages = []
foreach page : ['ringmc.1', 'ringmc.3', 'ringmc-options.7']
  man_pages += custom_target(page,
    input: ['man/generate.py', 'man' / page + '.in'],
    output: page,
    command: [python, '@INPUT@', meson.project_version(), help_source],
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + page.split('.')[1],
    install_tag: 'man',
  )
endforeach
