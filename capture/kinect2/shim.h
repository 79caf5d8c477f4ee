/* A C face for libfreenect2, whose own interface is C++. */
#ifndef FITROOM_KINECT2_SHIM_H
#define FITROOM_KINECT2_SHIM_H

#ifdef __cplusplus
extern "C" {
#endif

/* Changes whenever this file does in a way that an installed shim would not survive. */
#define FITROOM_KINECT2_ABI 1

#define FITROOM_KINECT2_COLOUR 1
#define FITROOM_KINECT2_DEPTH 4
#define FITROOM_KINECT2_FLOAT 2
#define FITROOM_KINECT2_BGRX 4
#define FITROOM_KINECT2_RGBX 5

typedef struct fitroom_kinect2 fitroom_kinect2;

/* `data` is good only until the callback returns. */
typedef struct {
    unsigned stream, format, status, width, height, bytes_per_pixel;
    /* In steps of 0.125 ms; it wraps. */
    unsigned timestamp;
    unsigned sequence;
    const unsigned char *data;
} fitroom_kinect2_frame;

typedef struct {
    float ir[9];
    float colour[26];
    /* Why opening failed. */
    char error[256];
} fitroom_kinect2_report;

/* Called from the library's two threads, one for each stream. */
typedef void (*fitroom_kinect2_callback)(void *user, const fitroom_kinect2_frame *frame);

unsigned fitroom_kinect2_abi(void);

/* Opens and starts the sensor with this serial number, or the first if it is empty. Null if that fails. */
fitroom_kinect2 *fitroom_kinect2_start(const char *serial, fitroom_kinect2_callback callback, void *user,
                                       fitroom_kinect2_report *report);

/* No callback comes after this returns. It may never return. */
void fitroom_kinect2_stop(fitroom_kinect2 *sensor);

#ifdef __cplusplus
}
#endif
#endif
