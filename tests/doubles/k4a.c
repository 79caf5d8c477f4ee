/* Puts a device behind the real libk4a, which still makes the images, the captures and the calibration.
 *
 * DOUBLE_STATE names a file that says `on` or `absent`. DOUBLE_PICTURES names the JPEG to stream, and
 * DOUBLE_CALIBRATION the device's calibration JSON. Depth is a wall at two metres, in padded rows.
 *
 * After `on`, the word `damaged` cuts every fifth JPEG short, and `headless` makes the depth engine fail. As Orbbec's
 * library does, it searches the network unless a file in its working folder says not to. It notes that, and the mains
 * setting, in the file whose name is that of the state with ".noted" after it. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <k4a/k4a.h>

static char bytes[1 << 20];

static size_t read_file(const char *variable) {
    FILE *file = fopen(getenv(variable), "rb");
    const size_t count = fread(bytes, 1, sizeof bytes - 1, file);
    fclose(file);
    bytes[count] = 0;
    return count;
}

static int is_on(void) { return read_file("DOUBLE_STATE") > 0 && bytes[0] == 'o'; }

static int is_told(const char *word) { return read_file("DOUBLE_STATE") > 0 && strstr(bytes, word); }

static void note(const char *what, int value) {
    snprintf(bytes, sizeof bytes, "%s.noted", getenv("DOUBLE_STATE"));
    FILE *file = fopen(bytes, "a");
    fprintf(file, "%s %d\n", what, value);
    fclose(file);
}

uint32_t k4a_device_get_installed_count(void) {
    char settings[512] = "";
    FILE *file = fopen("OrbbecSDKConfig.xml", "r");
    if (file)
        fread(settings, 1, sizeof settings - 1, file), fclose(file);
    note("broadcasts", !strstr(settings, "<Device><EnumerateNetDevice>false<"));
    return is_on();
}

k4a_result_t k4a_device_set_color_control(k4a_device_t device, k4a_color_control_command_t command,
                                          k4a_color_control_mode_t mode, int32_t value) {
    if (command == K4A_COLOR_CONTROL_POWERLINE_FREQUENCY && mode == K4A_COLOR_CONTROL_MODE_MANUAL)
        note("mains", value == 1 ? 50 : value == 2 ? 60 : 0);
    return K4A_RESULT_SUCCEEDED;
}

k4a_result_t k4a_device_open(uint32_t index, k4a_device_t *device) { return *device = (k4a_device_t)bytes, index != 0; }
void k4a_device_close(k4a_device_t device) {}
void k4a_device_stop_cameras(k4a_device_t device) {}

k4a_result_t k4a_device_get_calibration(k4a_device_t device, const k4a_depth_mode_t depth,
                                        const k4a_color_resolution_t colour, k4a_calibration_t *calibration) {
    return k4a_calibration_get_from_raw(bytes, read_file("DOUBLE_CALIBRATION") + 1, depth, colour, calibration);
}

k4a_result_t k4a_device_start_cameras(k4a_device_t device, const k4a_device_configuration_t *wanted) {
    if (is_told("headless")) {
        puts("[12:57:58.454] [error] [t=7] dewrapper.c (154): depth_engine_start_helper(). Depth engine create and "
             "initialize failed with error code: 204.");
        puts("[12:57:58.455] [error] [t=6] depth_mcu.c (359): cmd_status == CMD_STATUS_PASS returned failure");
        fflush(stdout);
        return K4A_RESULT_FAILED;
    }
    return !(wanted->color_format == K4A_IMAGE_FORMAT_COLOR_MJPG && wanted->camera_fps == K4A_FRAMES_PER_SECOND_30 &&
             wanted->color_resolution == K4A_COLOR_RESOLUTION_1080P &&
             wanted->depth_mode == K4A_DEPTH_MODE_NFOV_UNBINNED &&
             wanted->wired_sync_mode == K4A_WIRED_SYNC_MODE_STANDALONE);
}

k4a_wait_result_t k4a_device_get_capture(k4a_device_t device, k4a_capture_t *capture, int32_t timeout_ms) {
    static uint64_t time_us = 5000000;
    k4a_image_t colour, depth;
    usleep(33333);
    if (!is_on())
        return K4A_WAIT_RESULT_FAILED;
    time_us += 33333;
    const int is_damaged = is_told("damaged") && time_us / 33333 % 5 == 0;
    const size_t size = read_file("DOUBLE_PICTURES") / (is_damaged ? 2 : 1);
    k4a_image_create_from_buffer(K4A_IMAGE_FORMAT_COLOR_MJPG, 1920, 1080, 0, (uint8_t *)bytes, size, 0, 0, &colour);
    k4a_image_create(K4A_IMAGE_FORMAT_DEPTH16, 640, 576, 2 * 656, &depth);
    for (int n = 0; n < 656 * 576; n++)
        ((uint16_t *)k4a_image_get_buffer(depth))[n] = n % 656 < 640 ? 2000 : 77;
    k4a_image_set_device_timestamp_usec(colour, time_us);
    k4a_image_set_device_timestamp_usec(depth, time_us + 200);
    k4a_capture_create(capture);
    k4a_capture_set_color_image(*capture, colour);
    k4a_capture_set_depth_image(*capture, depth);
    k4a_image_release(colour);
    k4a_image_release(depth);
    return K4A_WAIT_RESULT_SUCCEEDED;
}

/* Where the real library puts a depth pixel in the 1080p colour picture. */
int double_depth_to_colour(char *json, size_t size, float depth_mm, const float *from, float *to) {
    k4a_calibration_t both;
    int valid = 0;
    k4a_calibration_get_from_raw(json, size, K4A_DEPTH_MODE_NFOV_UNBINNED, K4A_COLOR_RESOLUTION_1080P, &both);
    k4a_calibration_2d_to_2d(&both, (const k4a_float2_t *)from, depth_mm, K4A_CALIBRATION_TYPE_DEPTH,
                             K4A_CALIBRATION_TYPE_COLOR, (k4a_float2_t *)to, &valid);
    return valid;
}
