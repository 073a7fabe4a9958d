//! One backend type for bitmaps and SVG, so that a drawing is a closure and need not be generic.

use plotters::prelude::BitMapBackend;
use plotters_backend::{BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind};
use plotters_svg::SVGBackend;
use std::io;

pub enum Backend<'a> {
    Bitmap(BitMapBackend<'a>),
    Svg(SVGBackend<'a>),
}

/// Implements each method, given as `name[generics](parameters);`, by calling it on the variant.
macro_rules! delegate {
    ($($name:ident[$($generics:tt)*]($($parameter:ident: $type:ty),*);)*) => {$(
        fn $name<$($generics)*>(&mut self, $($parameter: $type),*) -> Result<(), DrawingErrorKind<io::Error>> {
            let convert = |error| DrawingErrorKind::DrawingError(io::Error::other(error));
            match self {
                Self::Bitmap(bitmap) => bitmap.$name($($parameter),*).map_err(convert),
                Self::Svg(svg) => svg.$name($($parameter),*),
            }
        }
    )*};
}

impl DrawingBackend for Backend<'_> {
    type ErrorType = io::Error;

    fn get_size(&self) -> (u32, u32) {
        match self {
            Self::Bitmap(bitmap) => bitmap.get_size(),
            Self::Svg(svg) => svg.get_size(),
        }
    }

    delegate! {
        ensure_prepared[]();
        present[]();
        draw_pixel[](point: BackendCoord, colour: BackendColor);
        draw_line[S: BackendStyle](from: BackendCoord, to: BackendCoord, style: &S);
        draw_rect[S: BackendStyle](from: BackendCoord, to: BackendCoord, style: &S, fill: bool);
        draw_circle[S: BackendStyle](centre: BackendCoord, radius: u32, style: &S, fill: bool);
        draw_path[S: BackendStyle, I: IntoIterator<Item = BackendCoord>](path: I, style: &S);
        fill_polygon[S: BackendStyle, I: IntoIterator<Item = BackendCoord>](corners: I, style: &S);
        draw_text[S: BackendTextStyle](text: &str, style: &S, position: BackendCoord);
        blit_bitmap[](corner: BackendCoord, size: (u32, u32), pixels: &[u8]);
    }
}
