#!/bin/sh
# Put this folder's EDM Studio in your menu, and let it open .edmproj files. --remove undoes that.
set -eu
here="$(cd "$(dirname "$0")" && pwd)"
data="${XDG_DATA_HOME:-$HOME/.local/share}"
entry="$data/applications/edmstudio.desktop"
type="$data/mime/packages/edmstudio-project.xml"
icon="$data/icons/hicolor/scalable/apps/edmstudio.svg"

if [ "${1:-}" = --remove ]; then
    rm -f "$entry" "$type" "$icon"
    echo "EDM Studio is no longer in your menu."
else
    mkdir -p "${entry%/*}" "${type%/*}" "${icon%/*}"
    cp -f "$here/desktop/edmstudio-project.xml" "$type"
    cp -f "$here/desktop/edmstudio.svg" "$icon"
    # A desktop entry escapes once for the quotes, and once more for its own backslashes.
    program="$(printf '%s' "$here/edmstudio" | sed 's/["`$\\]/\\&/g; s/\\/\\\\/g; s/%/%%/g')"
    {
        grep -v '^Exec=' "$here/desktop/edmstudio.desktop"
        printf 'Exec="%s" %%F\n' "$program"
    } >"$entry"
    echo "EDM Studio is in your menu. If you move this folder, run this again."
fi
update-mime-database "$data/mime" >/dev/null 2>&1 || true
update-desktop-database "$data/applications" >/dev/null 2>&1 || true
