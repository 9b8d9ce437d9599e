public_include = include_directories('.')

# The whole folder, so that no header can be forgotten.
install_subdir('ringmc', install_dir: get_option('includedir'))
