# SPDX-License-Identifier: GPL-3.0-or-later
"""The names, numbers and types of what Meshtastic sends.

Names are numbered in the order written, fields from 1 and an enumeration's values from 0. A
number sets the count. A type holds up to the next semicolon, and `*` marks it as repeated.
"""

MESSAGES = {
    "Data": """uint32 portnum; bytes payload; bool want_response;
        fixed32 dest source request_id reply_id emoji; uint32 bitfield; bytes xeddsa_signature""",
    "Position": """sfixed32 latitude_i longitude_i; int32 altitude; fixed32 time;
        LocSource location_source; AltSource altitude_source; fixed32 timestamp;
        int32 timestamp_millis_adjust; sint32 altitude_hae altitude_geoidal_separation;
        uint32 PDOP HDOP VDOP gps_accuracy ground_speed ground_track fix_quality fix_type
        sats_in_view sensor_id next_update seq_number precision_bits""",
    "User": """string id long_name short_name; bytes macaddr; HardwareModel hw_model;
        bool is_licensed; Role role; bytes public_key; bool is_unmessagable""",
    "RouteDiscovery": "*fixed32 route; *int32 snr_towards; *fixed32 route_back; *int32 snr_back",
    "Routing": "RouteDiscovery route_request route_reply; Error error_reason",
    "Waypoint": """uint32 id; sfixed32 latitude_i longitude_i; uint32 expire locked_to;
        string name description; fixed32 icon; uint32 geofence_radius; BoundingBox bounding_box;
        bool notify_on_enter notify_on_exit notify_favorites_only""",
    "BoundingBox": "sfixed32 longitude_west_i latitude_south_i longitude_east_i latitude_north_i",
    "NeighborInfo": """uint32 node_id last_sent_by_id node_broadcast_interval_secs;
        *Neighbor neighbors""",
    "Neighbor": """uint32 node_id; float snr; fixed32 last_rx_time;
        uint32 node_broadcast_interval_secs""",
    "Paxcount": "uint32 wifi ble uptime",
    "StatusMessage": "string status",
    "Telemetry": """fixed32 time; DeviceMetrics device_metrics;
        EnvironmentMetrics environment_metrics; AirQualityMetrics air_quality_metrics;
        PowerMetrics power_metrics; LocalStats local_stats; HealthMetrics health_metrics;
        HostMetrics host_metrics; TrafficManagementStats traffic_management_stats""",
    "DeviceMetrics": """uint32 battery_level; float voltage channel_utilization air_util_tx;
        uint32 uptime_seconds""",
    "EnvironmentMetrics": f"""float temperature relative_humidity barometric_pressure
        gas_resistance voltage current; uint32 iaq; float distance lux white_lux ir_lux uv_lux;
        uint32 wind_direction; float wind_speed weight wind_gust wind_lull radiation rainfall_1h
        rainfall_24h; uint32 soil_moisture; float soil_temperature; *float one_wire_temperature;
        float {" ".join(f"adc_voltage_ch{n}" for n in range(8))}
        {" ".join(f"one_wire_temperature_ch{n}" for n in range(8))};
        uint32 lightning_strike_count_1h; float lightning_distance_km""",
    "AirQualityMetrics": """uint32 pm10_standard pm25_standard pm100_standard pm10_environmental
        pm25_environmental pm100_environmental particles_03um particles_05um particles_10um
        particles_25um particles_50um particles_100um co2; float co2_temperature co2_humidity
        form_formaldehyde form_humidity form_temperature; uint32 pm40_standard particles_40um;
        float pm_temperature pm_humidity pm_voc_idx pm_nox_idx particles_tps;
        uint32 pm_status_flags""",
    "PowerMetrics": "float " + " ".join(f"ch{n}_voltage ch{n}_current" for n in range(1, 9)),
    "LocalStats": """uint32 uptime_seconds; float channel_utilization air_util_tx;
        uint32 num_packets_tx num_packets_rx num_packets_rx_bad num_online_nodes num_total_nodes
        num_rx_dupe num_tx_relay num_tx_relay_canceled heap_total_bytes heap_free_bytes
        num_tx_dropped; int32 noise_floor""",
    "HealthMetrics": "uint32 heart_bpm spO2; float temperature",
    "HostMetrics": """uint32 uptime_seconds; uint64 freemem_bytes diskfree1_bytes diskfree2_bytes
        diskfree3_bytes; uint32 load1 load5 load15; string user_string""",
    "TrafficManagementStats": """uint32 packets_inspected position_dedup_drops nodeinfo_cache_hits
        rate_limit_drops unknown_packet_drops hop_exhausted_packets router_hops_preserved""",
    # As much of a shared channel's address as holds its name and its key.
    "ChannelSet": "*ChannelSettings settings",
    "ChannelSettings": "bytes 2 psk; string name",
}

ENUMERATIONS = {
    "LocSource": "LOC_UNSET LOC_MANUAL LOC_INTERNAL LOC_EXTERNAL",
    "AltSource": "ALT_UNSET ALT_MANUAL ALT_INTERNAL ALT_EXTERNAL ALT_BAROMETRIC",
    "Role": """CLIENT CLIENT_MUTE ROUTER ROUTER_CLIENT REPEATER TRACKER SENSOR TAK CLIENT_HIDDEN
        LOST_AND_FOUND TAK_TRACKER ROUTER_LATE CLIENT_BASE""",
    "Error": """NONE NO_ROUTE GOT_NAK TIMEOUT NO_INTERFACE MAX_RETRANSMIT NO_CHANNEL TOO_LARGE
        NO_RESPONSE DUTY_CYCLE_LIMIT 32 BAD_REQUEST NOT_AUTHORIZED PKI_FAILED PKI_UNKNOWN_PUBKEY
        ADMIN_BAD_SESSION_KEY ADMIN_PUBLIC_KEY_UNAUTHORIZED RATE_LIMIT_EXCEEDED
        PKI_SEND_FAIL_PUBLIC_KEY""",
    "HardwareModel": """
        UNSET TLORA_V2 TLORA_V1 TLORA_V2_1_1P6 TBEAM HELTEC_V2_0 TBEAM_V0P7 T_ECHO TLORA_V1_1P3
        RAK4631 HELTEC_V2_1 HELTEC_V1 LILYGO_TBEAM_S3_CORE RAK11200 NANO_G1 TLORA_V2_1_1P8
        TLORA_T3_S3 NANO_G1_EXPLORER NANO_G2_ULTRA LORA_TYPE WIPHONE WIO_WM1110 RAK2560
        HELTEC_HRU_3601 HELTEC_WIRELESS_BRIDGE STATION_G1 RAK11310 MAKERFABS_TRACKER
        MAKERFABS_RESERVED CANARYONE RP2040_LORA STATION_G2 LORA_RELAY_V1 T_ECHO_PLUS PPR
        GENIEBLOCKS NRF52_UNKNOWN PORTDUINO ANDROID_SIM DIY_V1 NRF52840_PCA10059 DR_DEV M5STACK
        HELTEC_V3 HELTEC_WSL_V3 BETAFPV_2400_TX BETAFPV_900_NANO_TX RPI_PICO HELTEC_WIRELESS_TRACKER
        HELTEC_WIRELESS_PAPER T_DECK T_WATCH_S3 PICOMPUTER_S3 HELTEC_HT62 EBYTE_ESP32_S3
        ESP32_S3_PICO CHATTER_2 HELTEC_WIRELESS_PAPER_V1_0 HELTEC_WIRELESS_TRACKER_V1_0 UNPHONE
        TD_LORAC CDEBYTE_EORA_S3 TWC_MESH_V4 NRF52_PROMICRO_DIY RADIOMASTER_900_BANDIT_NANO
        HELTEC_CAPSULE_SENSOR_V3 HELTEC_VISION_MASTER_T190 HELTEC_VISION_MASTER_E213
        HELTEC_VISION_MASTER_E290 HELTEC_MESH_NODE_T114 SENSECAP_INDICATOR TRACKER_T1000_E RAK3172
        WIO_E5 RADIOMASTER_900_BANDIT ME25LS01_4Y10TD RP2040_FEATHER_RFM95 M5STACK_COREBASIC
        M5STACK_CORE2 RPI_PICO2 M5STACK_CORES3 SEEED_XIAO_S3 MS24SF1 TLORA_C6 WISMESH_TAP ROUTASTIC
        MESH_TAB MESHLINK XIAO_NRF52_KIT THINKNODE_M1 THINKNODE_M2 T_ETH_ELITE HELTEC_SENSOR_HUB
        MUZI_BASE HELTEC_MESH_POCKET SEEED_SOLAR_NODE NOMADSTAR_METEOR_PRO CROWPANEL LINK_32
        SEEED_WIO_TRACKER_L1 SEEED_WIO_TRACKER_L1_EINK MUZI_R1_NEO T_DECK_PRO T_LORA_PAGER
        M5STACK_RESERVED WISMESH_TAG RAK3312 THINKNODE_M5 HELTEC_MESH_SOLAR T_ECHO_LITE HELTEC_V4
        M5STACK_C6L M5STACK_CARDPUTER_ADV HELTEC_WIRELESS_TRACKER_V2 T_WATCH_ULTRA THINKNODE_M3
        WISMESH_TAP_V2 RAK3401 RAK6421 THINKNODE_M4 THINKNODE_M6 MESHSTICK_1262 TBEAM_1_WATT
        T5_S3_EPAPER_PRO TBEAM_BPF MINI_EPAPER_S3 TDISPLAY_S3_PRO HELTEC_MESH_NODE_T096
        MESH_TRACKER_X1 THINKNODE_M7 THINKNODE_M8 THINKNODE_M9 HELTEC_V4_R8 HELTEC_MESH_NODE_T1
        STATION_G3 T_IMPULSE_PLUS T_ECHO_CARD SEEED_WIO_TRACKER_L2 CROWPANEL_P4 HELTEC_MESH_TOWER_V2
        MESHNOLOGY_W10 HELTEC_RC32 HELTEC_RC52 HELTEC_RCC6 SEEED_WIO_TRACKER_L1_PRO_1W
        MESHNOLOGY_W12 MESHPAGER_X2 255 PRIVATE_HW""",
}


def numbered(names: str, first: int) -> dict[int, str]:
    numbers = {}
    for word in names.split():
        if word.isdigit():
            first = int(word)
        else:
            numbers[first] = word
            first += 1
    return numbers


PORTS = numbered(
    """text remote_hardware position nodeinfo routing admin text_compressed waypoint audio
    detection_sensor alert key_verification remote_shell 32 reply ip_tunnel paxcounter
    store_forward_plusplus node_status mesh_beacon 64 serial store_forward range_test telemetry zps
    simulator traceroute neighborinfo atak_plugin map_report powerstress lorawan_bridge
    reticulum_tunnel cayenne atak_plugin_v2 lora_ota 112 groupalarm 256 private atak_forwarder""",
    1,
)
PORT_MESSAGES = {
    "position": "Position",
    "nodeinfo": "User",
    "routing": "Routing",
    "waypoint": "Waypoint",
    "paxcounter": "Paxcount",
    "node_status": "StatusMessage",
    "telemetry": "Telemetry",
    "traceroute": "RouteDiscovery",
    "neighborinfo": "NeighborInfo",
}
TEXT_PORTS = ("text", "detection_sensor", "alert", "reply", "range_test")
SECRET_PORTS = ("admin", "mesh_beacon", "remote_shell")  # they can carry keys, so are never shown
