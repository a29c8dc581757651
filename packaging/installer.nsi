; The Windows installer, made from the bundle: makensis packaging/installer.nsi
; It installs for one user, and so needs no administrator.
Unicode true
!ifdef TARGET
  Target ${TARGET} ; amd64-unicode, for a Wine that runs no 32-bit programs
!endif
!include MUI2.nsh
!include LogicLib.nsh

!ifndef BUNDLE
  !define BUNDLE "..\dist\edmstudio"
!endif
!ifndef OUT
  !define OUT "..\dist\edmstudio-setup.exe"
!endif
!searchparse /file "..\edmstudio\__init__.py" `__version__ = "` VERSION `"`
!define PROGRAM "$INSTDIR\edmstudio-gui.exe"
!define KIND "Software\Classes\EDMStudio.Project"
!define LISTED "Software\Microsoft\Windows\CurrentVersion\Uninstall\EDMStudio"

Name "EDM Studio"
OutFile "${OUT}"
InstallDir "$LOCALAPPDATA\Programs\EDM Studio"
InstallDirRegKey HKCU "${LISTED}" InstallLocation
RequestExecutionLevel user

!define MUI_FINISHPAGE_RUN "${PROGRAM}"
!insertmacro MUI_PAGE_LICENSE "..\LICENSE"
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; Only what the bundle brought: a user's own files in the folder stay.
!macro RemoveBundle
  RMDir /r "$INSTDIR\_internal"
  RMDir /r "$INSTDIR\third-party-licences"
  Delete "$INSTDIR\edmstudio.exe"
  Delete "${PROGRAM}"
  Delete "$INSTDIR\LICENSE"
!macroend

!macro TellExplorer
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
!macroend

Section
  ${If} ${FileExists} "${PROGRAM}"
    !insertmacro RemoveBundle
  ${EndIf}
  SetOutPath "$INSTDIR"
  File /r "${BUNDLE}\*"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  CreateShortcut "$SMPROGRAMS\EDM Studio.lnk" "${PROGRAM}"
  WriteRegStr HKCU "Software\Classes\.edmproj" "" "EDMStudio.Project"
  WriteRegStr HKCU "${KIND}" "" "EDM Studio project"
  WriteRegStr HKCU "${KIND}\DefaultIcon" "" "${PROGRAM},0"
  WriteRegStr HKCU "${KIND}\shell\open\command" "" '"${PROGRAM}" "%1"'
  WriteRegStr HKCU "${LISTED}" DisplayName "EDM Studio"
  WriteRegStr HKCU "${LISTED}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${LISTED}" DisplayIcon "${PROGRAM}"
  WriteRegStr HKCU "${LISTED}" InstallLocation "$INSTDIR"
  WriteRegStr HKCU "${LISTED}" UninstallString '"$INSTDIR\uninstall.exe"'
  !insertmacro TellExplorer
SectionEnd

Section Uninstall
  !insertmacro RemoveBundle
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\EDM Studio.lnk"
  DeleteRegKey HKCU "Software\Classes\.edmproj"
  DeleteRegKey HKCU "${KIND}"
  DeleteRegKey HKCU "${LISTED}"
  !insertmacro TellExplorer
SectionEnd
