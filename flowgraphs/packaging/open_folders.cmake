# Runs before cpack packs. The folders that it made follow the packer's umask, whatever CMake is
# told, and a strict one would hide the installed package from its users.
execute_process(COMMAND chmod -R go+rX,go-w ${CPACK_TEMPORARY_DIRECTORY} COMMAND_ERROR_IS_FATAL ANY)
