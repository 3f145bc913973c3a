<?xml version="1.0" encoding="UTF-8"?>
<dds>
  <permissions>
    <grant name="{name}">
      <subject_name>CN={name}</subject_name>
      <validity>
        <not_before>{start:?}</not_before>
        <not_after>{end:?}</not_after>
      </validity>
      <allow_rule>
        <domains>{domains}</domains>
{criteria}      </allow_rule>
      <default>DENY</default>
    </grant>
  </permissions>
</dds>
