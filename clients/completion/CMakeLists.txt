if(BATON_INSTALL)
    foreach(program baton batond)
        install(FILES baton.bash RENAME ${program}
                DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
    endforeach()
    # Debian's zsh looks in vendor-completions under /usr, and in site-functions under /usr/local.
    foreach(folder site-functions vendor-completions)
        install(FILES baton.zsh RENAME _baton DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/${folder})
    endforeach()
endif()
