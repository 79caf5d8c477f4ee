//! Turns X11's key codes into keys, by the server's keyboard layout.

use anyhow::Result;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt as _, KeyButMask, KeyPressEvent};
use xkeysym::Keysym;

/// Where the symbols of the AltGr key start among a key's.
const ALT_GR_COLUMN: u8 = 4;

pub struct Keyboard {
    first_code: u8,
    symbols_per_code: u8,
    symbols: Vec<u32>,
}

impl Keyboard {
    pub fn of(connection: &impl Connection) -> Result<Self> {
        let first_code = connection.setup().min_keycode;
        let count = connection.setup().max_keycode.saturating_sub(first_code).saturating_add(1);
        let layout = connection.get_keyboard_mapping(first_code, count)?.reply()?;
        Ok(Self { first_code, symbols_per_code: layout.keysyms_per_keycode, symbols: layout.keysyms })
    }

    pub fn key(&self, press: &KeyPressEvent) -> Option<Keysym> {
        let codes = self.symbols.len().checked_div(self.symbols_per_code.into())?;
        press.detail.checked_sub(self.first_code).filter(|&place| usize::from(place) < codes)?;
        let symbol = |column| {
            xkeysym::keysym(press.detail.into(), column, self.first_code.into(), self.symbols_per_code, &self.symbols)
        };
        let is_held = |modifier| press.state.contains(modifier);
        let plain_column = if is_held(KeyButMask::MOD5) { ALT_GR_COLUMN } else { 0 };
        let shifted = symbol(plain_column + 1).filter(|&shifted| shifted != xkeysym::NO_SYMBOL);
        // Num Lock and Caps Lock each turn Shift round for their own keys.
        let is_locked = shifted.is_some_and(|shifted| {
            is_held(KeyButMask::MOD2) && shifted.is_keypad_key()
                || is_held(KeyButMask::LOCK) && shifted.key_char().is_some_and(char::is_uppercase)
        });
        shifted.filter(|_| is_held(KeyButMask::SHIFT) != is_locked).or_else(|| symbol(plain_column))
    }
}
