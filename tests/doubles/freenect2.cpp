// Stands in for libfreenect2, against its real headers. It streams a known, mirrored scene: a red box at one metre on
// the sensor's left, before a blue wall at three.
//
// The file named by DOUBLE_STATE holds one word, read before every frame:
//   on       30 frames/s, with timestamps that wrap in the first second, and some frames marked bad
//   dim      colour at 15 frames/s, as RGBX
//   absent   no device, and silence from one that is open
//   hang     silence, and `stop` never returns
//   crash    the process aborts
//   denied   the device may not be opened, so none is found
//   usb2     the device is on a slow port, and opening it fails
// Three numbers may follow the word. As with the real CPU pipeline, depth then comes so many milliseconds late, only
// every so many packets are decoded, and one colour picture in so many is a damaged JPEG, which is logged and left out.
//
// DOUBLE_PICTURES may name a file of BGRX frames to show instead of the box. DOUBLE_TURN may name one of 480x270 BGRX
// pictures, each followed by its depth in 16 bits; each is shown for three frames.
// Each opening adds a line to the file whose name is that of the state with ".opened" after it.

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <fstream>
#include <iostream>
#include <iterator>
#include <memory>
#include <thread>

#include <libfreenect2/libfreenect2.hpp>

namespace libfreenect2 {

static std::string state() {
    std::string word;
    std::ifstream(std::getenv("DOUBLE_STATE")) >> word;
    return word;
}

struct Faults {
    unsigned depth_late_ms = 0, depth_every = 1, damaged_every = 0;

    Faults() {
        std::string word;
        std::ifstream(std::getenv("DOUBLE_STATE")) >> word >> depth_late_ms >> depth_every >> damaged_every;
    }
};

static void read_turn(const char *path, uint32_t n, std::vector<uint32_t> &bgrx, std::vector<float> &mm) {
    std::vector<uint32_t> small(480 * 270);
    std::vector<uint16_t> whole_mm(mm.size());
    const size_t bytes = 4 * small.size() + 2 * whole_mm.size();
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    const size_t count = size_t(file.tellg()) / bytes;
    file.seekg(std::min<size_t>(n / 3, count - 1) * bytes);
    file.read(reinterpret_cast<char *>(small.data()), 4 * small.size());
    file.read(reinterpret_cast<char *>(whole_mm.data()), 2 * whole_mm.size());
    for (size_t y = 0; y < 1080; y++)
        for (size_t x = 0; x < 1920; x++)
            bgrx[y * 1920 + x] = small[y / 4 * 480 + x / 4];
    mm.assign(whole_mm.begin(), whole_mm.end());
}

Frame::Frame(size_t w, size_t h, size_t bytes, unsigned char *pixels)
    : width(w), height(h), bytes_per_pixel(bytes), data(pixels), status(0), format(Invalid), rawdata(nullptr) {}
Frame::~Frame() {}
FrameListener::~FrameListener() {}
PacketPipeline::PacketPipeline() : comp_(nullptr) {}
PacketPipeline::~PacketPipeline() {}
PacketPipeline::PacketParser *PacketPipeline::getRgbPacketParser() const { return nullptr; }
PacketPipeline::PacketParser *PacketPipeline::getIrPacketParser() const { return nullptr; }
RgbPacketProcessor *PacketPipeline::getRgbPacketProcessor() const { return nullptr; }
DepthPacketProcessor *PacketPipeline::getDepthPacketProcessor() const { return nullptr; }
CpuPacketPipeline::CpuPacketPipeline() {}
CpuPacketPipeline::~CpuPacketPipeline() {}
Freenect2Device::~Freenect2Device() {}

static std::vector<uint32_t> colour_scene(bool is_rgbx) {
    const uint32_t red = is_rgbx ? 0x0000f0 : 0xf00000, blue = is_rgbx ? 0xf00000 : 0x0000f0;
    std::vector<uint32_t> pixels(1920 * 1080);
    for (size_t n = 0; n < pixels.size(); n++)
        pixels[n] = n % 1920 >= 1180 && n % 1920 < 1480 && n / 1920 >= 400 && n / 1920 < 700 ? red : blue;
    return pixels;
}

static std::vector<float> depth_scene(bool has_box) {
    std::vector<float> mm(512 * 424);
    for (size_t n = 0; n < mm.size(); n++)
        mm[n] = has_box && n % 512 >= 316 && n % 512 < 420 && n / 512 >= 160 && n / 512 < 264 ? 1000.4f : 3000.4f;
    mm[0] = NAN, mm[1] = INFINITY, mm[2] = -5;
    return mm;
}

class Double : public Freenect2Device {
    std::unique_ptr<const PacketPipeline> pipeline;
    FrameListener *colour = nullptr, *depth = nullptr;
    std::atomic<bool> running{false};
    std::thread streamer;

    static void deliver(FrameListener *to, Frame::Type type, Frame::Format format, void *data, uint32_t n, bool bad) {
        const bool is_colour = type == Frame::Color;
        Frame frame(is_colour ? 1920 : 512, is_colour ? 1080 : 424, 4, static_cast<unsigned char *>(data));
        frame.format = format, frame.sequence = n, frame.status = bad;
        frame.timestamp = 0xffffffffu - 2000 + n * 800 / 3 + (is_colour ? 50 : 0);
        if (to->onNewFrame(type, &frame))
            std::abort();
    }

    void stream() {
        const char *path = std::getenv("DOUBLE_PICTURES");
        std::vector<uint32_t> bgrx = colour_scene(false), rgbx = colour_scene(true), black(1920 * 1080);
        std::vector<float> mm = depth_scene(!path), ir(512 * 424, 500);
        if (path) {
            std::ifstream file(path, std::ios::binary | std::ios::ate);
            bgrx.resize(size_t(file.tellg()) / 4);
            file.seekg(0).read(reinterpret_cast<char *>(bgrx.data()), 4 * bgrx.size());
            for (float &one : mm)
                one += std::rand() % 9;
        }
        const char *turn = std::getenv("DOUBLE_TURN");
        std::deque<std::pair<uint32_t, std::vector<float>>> decoding;
        auto due = std::chrono::steady_clock::now();
        for (uint32_t n = 0; running; n++) {
            std::this_thread::sleep_until(due);
            // A busy machine slows a turn down, so that it is not left with gaps.
            due = (turn ? std::max(due, std::chrono::steady_clock::now()) : due) + std::chrono::microseconds(33333);
            const std::string now = state();
            if (now == "crash")
                std::abort();
            if (now != "on" && now != "dim")
                continue;
            if (n % 7 == 3)
                deliver(colour, Frame::Color, Frame::BGRX, black.data(), n, true);
            const Faults faults;
            if (turn && n % 3 == 0)
                read_turn(turn, n, bgrx, mm);
            if (n % faults.depth_every == 0)
                decoding.emplace_back(n, mm);
            for (; !decoding.empty() && (n - decoding[0].first) * 100 >= faults.depth_late_ms * 3; decoding.pop_front()) {
                deliver(depth, Frame::Ir, Frame::Float, ir.data(), decoding[0].first, false);
                deliver(depth, Frame::Depth, Frame::Float, decoding[0].second.data(), decoding[0].first, false);
            }
            if (faults.damaged_every && n % faults.damaged_every == 12)
                std::cerr << "[Error] [TurboJpegRgbPacketProcessor] Failed to decompress rgb image!" << std::endl;
            else if (now == "on")
                deliver(colour, Frame::Color, Frame::BGRX, &bgrx[size_t(n) * 1920 * 1080 % bgrx.size()], n, false);
            else if (n % 2 == 0)
                deliver(colour, Frame::Color, Frame::RGBX, rgbx.data(), n, false);
        }
    }

  public:
    explicit Double(const PacketPipeline *owned) : pipeline(owned) {}

    // Like the real ones, the parameters are there only after `start`.
    ColorCameraParams getColorCameraParams() override {
        ColorCameraParams found = {};
        if (running) {
            found.fx = found.fy = 1081.37f, found.cx = 959.5f, found.cy = 539.5f;
            found.shift_d = 863, found.shift_m = 52;
            found.mx_x1y0 = found.my_x0y1 = 0.633f, found.mx_x0y0 = 0.17f;
            // A simulated turn's two cameras look just the same way.
            if (std::getenv("DOUBLE_TURN"))
                found.mx_x1y0 = found.my_x0y1 = 0.646f, found.mx_x0y0 = 0.1432f;
        }
        return found;
    }
    IrCameraParams getIrCameraParams() override {
        return running ? IrCameraParams{368, 368, 264, 209, 0.08f, -0.27f, 0.1f, 0, 0} : IrCameraParams{};
    }
    void setColorFrameListener(FrameListener *listener) override { colour = listener; }
    void setIrAndDepthFrameListener(FrameListener *listener) override { depth = listener; }
    bool start() override {
        std::puts("[Info] the real library logs to standard output too");
        std::fflush(stdout);
        running = true;
        streamer = std::thread(&Double::stream, this);
        return true;
    }
    bool stop() override {
        while (state() == "hang")
            std::this_thread::sleep_for(std::chrono::hours(1));
        running = false;
        streamer.join();
        return true;
    }
    bool close() override { return true; }

    bool startStreams(bool, bool) override { return start(); }
    std::string getSerialNumber() override { return "0042"; }
    std::string getFirmwareVersion() override { return ""; }
    void setColorCameraParams(const ColorCameraParams &) override {}
    void setIrCameraParams(const IrCameraParams &) override {}
    void setConfiguration(const Config &) override {}
    void setColorAutoExposure(float) override {}
    void setColorSemiAutoExposure(float) override {}
    void setColorManualExposure(float, float) override {}
    void setColorSetting(ColorSettingCommandType, uint32_t) override {}
    void setColorSetting(ColorSettingCommandType, float) override {}
    uint32_t getColorSetting(ColorSettingCommandType) override { return 0; }
    float getColorSettingFloat(ColorSettingCommandType) override { return 0; }
    void setLedStatus(LedSettings) override {}
};

class Freenect2Impl {
  public:
    std::unique_ptr<Double> device;
};

Freenect2::Freenect2(void *) : impl_(new Freenect2Impl) {}
Freenect2::~Freenect2() {
    std::cout << "[Info] [Freenect2DeviceImpl] closed" << std::endl;
    delete impl_;
}
int Freenect2::enumerateDevices() {
    if (state() == "denied")
        std::cerr << "[Error] [Freenect2Impl] failed to open Kinect v2: @2:7 LIBUSB_ERROR_ACCESS" << std::endl;
    return state() != "absent" && state() != "denied";
}
std::string Freenect2::getDefaultDeviceSerialNumber() { return "0042"; }
Freenect2Device *Freenect2::openDevice(const std::string &serial) { return openDevice(serial, new CpuPacketPipeline); }
Freenect2Device *Freenect2::openDevice(const std::string &serial, const PacketPipeline *pipeline) {
    impl_->device.reset(new Double(pipeline));
    std::ofstream(std::getenv("DOUBLE_STATE") + std::string(".opened"), std::ios::app) << serial << std::endl;
    if (state() == "usb2") {
        std::cerr << "[Error] [Freenect2DeviceImpl] max iso packet size for endpoint 0x84 too small!" << std::endl;
        std::cerr << "[Error] [Freenect2Impl] failed to open Kinect v2: @1:4" << std::endl;
        return nullptr;
    }
    return serial == "0042" ? impl_->device.get() : nullptr;
}

} // namespace libfreenect2
