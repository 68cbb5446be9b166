baton_add_suite(hostile TIMEOUT 600 SOURCES tampering.cpp)
target_link_libraries(test_hostile PRIVATE ${CMAKE_DL_LIBS})
add_dependencies(test_hostile baton_command)
