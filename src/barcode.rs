//! Reads barcodes and QR codes in a picture, with ZBar. That library is loaded when it is first needed, so fitroom
//! runs without it.

use std::ffi::{CStr, c_char, c_int, c_uint, c_ulong, c_void};

use anyhow::{Context, Result, ensure};
use fitroom_capture::picture::Grey;
use libloading::Library;

const LIBRARY: &str = "libzbar.so.0";
/// From `zbar.h`: the four letters of 8-bit grey, every symbology, and the settings.
const GREY_FORMAT: c_ulong = u32::from_le_bytes(*b"Y800") as c_ulong;
const EVERY_SYMBOLOGY: c_int = 0;
const ENABLE: c_int = 0;
const X_DENSITY: c_int = 0x100;
const Y_DENSITY: c_int = 0x101;
/// EAN-8, UPC-E, UPC-A, EAN-13, Code 39, QR and Code 128: what price tags carry.
const SYMBOLOGIES: [c_int; 7] = [8, 9, 12, 13, 39, 64, 128];
/// Every this many rows and columns are scanned. A QR code needs several lines through each of its corner marks.
const LINE_SPACING_PX: c_int = 3;

type Handle = *mut c_void;

/// The functions of `zbar.h` with these names after `zbar_`.
struct Functions {
    image_scanner_destroy: unsafe extern "C" fn(Handle),
    image_create: unsafe extern "C" fn() -> Handle,
    image_destroy: unsafe extern "C" fn(Handle),
    image_set_format: unsafe extern "C" fn(Handle, c_ulong),
    image_set_size: unsafe extern "C" fn(Handle, c_uint, c_uint),
    image_set_data: unsafe extern "C" fn(Handle, *const u8, c_ulong, *const c_void),
    scan_image: unsafe extern "C" fn(Handle, Handle) -> c_int,
    image_first_symbol: unsafe extern "C" fn(Handle) -> Handle,
    symbol_next: unsafe extern "C" fn(Handle) -> Handle,
    symbol_get_data: unsafe extern "C" fn(Handle) -> *const c_char,
}

pub struct BarcodeReader {
    scanner: Handle,
    zbar: Functions,
    _library: Library,
}

impl BarcodeReader {
    pub fn load() -> Result<Self> {
        // SAFETY: ZBar runs nothing when it is loaded. Each function has the type that `zbar.h` declares, and the
        // library outlives them, as the last field. The scanner is checked before it is used.
        unsafe {
            let library =
                Library::new(LIBRARY).ok().context("ZBar is not installed; `sudo apt install libzbar0` provides it")?;
            let zbar = Functions {
                image_scanner_destroy: *library.get("zbar_image_scanner_destroy")?,
                image_create: *library.get("zbar_image_create")?,
                image_destroy: *library.get("zbar_image_destroy")?,
                image_set_format: *library.get("zbar_image_set_format")?,
                image_set_size: *library.get("zbar_image_set_size")?,
                image_set_data: *library.get("zbar_image_set_data")?,
                scan_image: *library.get("zbar_scan_image")?,
                image_first_symbol: *library.get("zbar_image_first_symbol")?,
                symbol_next: *library.get("zbar_symbol_next")?,
                symbol_get_data: *library.get("zbar_symbol_get_data")?,
            };
            let create: unsafe extern "C" fn() -> Handle = *library.get("zbar_image_scanner_create")?;
            let set: unsafe extern "C" fn(Handle, c_int, c_int, c_int) -> c_int =
                *library.get("zbar_image_scanner_set_config")?;
            let scanner = create();
            ensure!(!scanner.is_null(), "ZBar has no memory for a scanner");
            set(scanner, EVERY_SYMBOLOGY, ENABLE, 0);
            for symbology in SYMBOLOGIES {
                set(scanner, symbology, ENABLE, 1);
            }
            for axis in [X_DENSITY, Y_DENSITY] {
                set(scanner, EVERY_SYMBOLOGY, axis, LINE_SPACING_PX);
            }
            Ok(Self { scanner, zbar, _library: library })
        }
    }

    /// The text of each code in the picture.
    pub fn read(&mut self, picture: &Grey) -> Vec<String> {
        let zbar = &self.zbar;
        let mut codes = Vec::new();
        // SAFETY: the image borrows the picture's bytes, of the stated size, and is destroyed before that borrow ends.
        // Symbols and their NUL-ended texts live as long as the image, and are copied first.
        unsafe {
            let image = (zbar.image_create)();
            if image.is_null() {
                return codes;
            }
            (zbar.image_set_format)(image, GREY_FORMAT);
            (zbar.image_set_size)(image, picture.width() as c_uint, picture.height() as c_uint);
            (zbar.image_set_data)(image, picture.bytes().as_ptr(), picture.bytes().len() as c_ulong, std::ptr::null());
            (zbar.scan_image)(self.scanner, image);
            let mut symbol = (zbar.image_first_symbol)(image);
            while !symbol.is_null() {
                let text = (zbar.symbol_get_data)(symbol);
                codes.extend((!text.is_null()).then(|| CStr::from_ptr(text).to_string_lossy().into_owned()));
                symbol = (zbar.symbol_next)(symbol);
            }
            (zbar.image_destroy)(image);
        }
        codes
    }
}

impl Drop for BarcodeReader {
    fn drop(&mut self) {
        // SAFETY: the scanner came from this library, which is still loaded, and is not used again.
        unsafe { (self.zbar.image_scanner_destroy)(self.scanner) }
    }
}
