add_executable(command_probe probe_main.cpp)

baton_add_suite(commands SOURCES probe.cpp shell.cpp terminal.cpp)
add_dependencies(test_commands baton_command batond command_probe)
