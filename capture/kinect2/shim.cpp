#include "shim.h"

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <stdexcept>

#include <libfreenect2/libfreenect2.hpp>

using libfreenect2::Frame;
using Device = libfreenect2::Freenect2Device;

static_assert(Frame::Color == FITROOM_KINECT2_COLOUR && Frame::Depth == FITROOM_KINECT2_DEPTH, "stream bits");
static_assert(Frame::Float == FITROOM_KINECT2_FLOAT && Frame::BGRX == FITROOM_KINECT2_BGRX &&
                  Frame::RGBX == FITROOM_KINECT2_RGBX,
              "formats");
static_assert(sizeof(Device::IrCameraParams) == sizeof(fitroom_kinect2_report::ir), "IR parameters");
static_assert(sizeof(Device::ColorCameraParams) == sizeof(fitroom_kinect2_report::colour), "colour parameters");

// The library's own listener would wait for both streams together, and by default without a time limit.
struct Listener : libfreenect2::FrameListener {
    fitroom_kinect2_callback callback = nullptr;
    void *user = nullptr;

    bool onNewFrame(Frame::Type type, Frame *frame) override {
        const fitroom_kinect2_frame plain = {
            unsigned(type),          unsigned(frame->format),          frame->status,    unsigned(frame->width),
            unsigned(frame->height), unsigned(frame->bytes_per_pixel), frame->timestamp, frame->sequence,
            frame->data,
        };
        callback(user, &plain);
        // The frame stays the library's.
        return false;
    }
};

struct fitroom_kinect2 {
    // First, so that it outlives the context and the device that the context owns.
    Listener listener;
    libfreenect2::Freenect2 context;
    Device *device = nullptr;
};

static Device *open_device(libfreenect2::Freenect2 &context, std::string serial) {
    if (context.enumerateDevices() == 0)
        throw std::runtime_error("no Kinect v2 was found; check its power, its USB 3 port and the udev rule");
    if (serial.empty())
        serial = context.getDefaultDeviceSerialNumber();
    // Left to itself the library picks OpenGL, which needs a display. The pipeline becomes the library's.
    Device *device = std::getenv("LIBFREENECT2_PIPELINE")
                         ? context.openDevice(serial)
                         : context.openDevice(serial, new libfreenect2::CpuPacketPipeline());
    if (!device)
        throw std::runtime_error("the Kinect v2 with serial number " + serial + " is absent or in use");
    return device;
}

unsigned fitroom_kinect2_abi(void) { return FITROOM_KINECT2_ABI; }

fitroom_kinect2 *fitroom_kinect2_start(const char *serial, fitroom_kinect2_callback callback, void *user,
                                       fitroom_kinect2_report *report) {
    try {
        std::unique_ptr<fitroom_kinect2> sensor(new fitroom_kinect2());
        sensor->listener.callback = callback;
        sensor->listener.user = user;
        sensor->device = open_device(sensor->context, serial);
        sensor->device->setColorFrameListener(&sensor->listener);
        sensor->device->setIrAndDepthFrameListener(&sensor->listener);
        if (!sensor->device->start())
            throw std::runtime_error("the Kinect v2 would not start; it needs a USB 3 controller of its own");
        // They are read from the sensor during `start`.
        const Device::IrCameraParams ir = sensor->device->getIrCameraParams();
        const Device::ColorCameraParams colour = sensor->device->getColorCameraParams();
        std::memcpy(report->ir, &ir, sizeof ir);
        std::memcpy(report->colour, &colour, sizeof colour);
        return sensor.release();
    } catch (const std::exception &failure) {
        std::snprintf(report->error, sizeof report->error, "%s", failure.what());
        return nullptr;
    }
}

void fitroom_kinect2_stop(fitroom_kinect2 *sensor) {
    sensor->device->stop();
    sensor->device->close();
    delete sensor;
}
