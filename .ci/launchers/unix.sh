#!/bin/sh
# Starts the app in the folder of this file, or in the folder that is given.
here=$(dirname "$0")
# A file manager on Linux gives it no window, and without one it could not be stopped.
if [ ! -t 1 ] && [ -z "${SHOTCRETE_HAS_WINDOW:-}" ]; then
    export SHOTCRETE_HAS_WINDOW=1
    for terminal in "x-terminal-emulator -e" "gnome-terminal --" "konsole -e" "xterm -e"; do
        command -v "${terminal% *}" >/dev/null && exec $terminal "$0" "$@"
    done
fi
exec "$here/shotcrete" app "${1:-$here}"
