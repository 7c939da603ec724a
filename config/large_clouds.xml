<?xml version="1.0" encoding="UTF-8"?>
<!-- A Fast DDS profile for a process that publishes large clouds. See docs/install.md.
     It adds shared memory, which is used before the default 512 KB, and nothing else. A UDP
     transport here would get round ROS_LOCALHOST_ONLY, and without the built-in transports no
     other host could be reached. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_clouds</transport_id>
      <type>SHM</type>
      <segment_size>33554432</segment_size> <!-- two clouds of 1280 by 720 points -->
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_clouds" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>large_clouds</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
