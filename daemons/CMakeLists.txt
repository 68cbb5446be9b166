baton_add_program(batond batond)

if(BATON_INSTALL)
    foreach(manager system user)
        install(DIRECTORY systemd/ DESTINATION lib/systemd/${manager})
    endforeach()
endif()
