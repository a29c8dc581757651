<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-edmstudio-project">
    <comment>EDM Studio project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="edmstudio"/>
    <glob pattern="*.edmproj"/>
  </mime-type>
</mime-info>
