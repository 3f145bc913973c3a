<?xml version="1.0" encoding="UTF-8"?>
<dds>
  <qos_profile name="p">
    <datawriter_qos name="q">
      <reliability><kind>RELIABLE_RELIABILITY_QOS</kind></reliability>
      <deadline><period><sec>1</sec><nanosec>5</nanosec></period></deadline>
      <history><kind>KEEP_LAST_HISTORY_QOS</kind><depth>3</depth></history>
      <user_data><value>YWJj</value></user_data>
    </datawriter_qos>
    <publisher_qos><partition><name><element>a&amp;*</element></name></partition></publisher_qos>
  </qos_profile>
  <qos_profile name="r" base_name="p"><datawriter_qos base_name="p::q"/></qos_profile>
</dds>
