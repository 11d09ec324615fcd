//! Reads and writes GeoTIFF.

use std::io::{Cursor, Read, Seek};
use std::ops::Range;

use gea_input::text;
use tiff::decoder::{ChunkType, Decoder, DecodingResult, Limits};
use tiff::encoder::TiffEncoder;
use tiff::tags::Tag;
use tiff::{ColorType, TiffError, TiffResult};

use crate::crs::CoordinateSystem;
use crate::geokeys::{FOOT, GeoKeys, SURVEY_FOOT};
use crate::raster::{Header, or_missing};
use crate::surface::Points;

const GDAL_METADATA: Tag = Tag::Unknown(42112);
const REWRITE: &str = "rewrite it with gdal_translate -b 1 -co COMPRESS=DEFLATE -co TILED=YES";

pub trait Source: Read + Seek {}
impl<T: Read + Seek> Source for T {}

pub struct GeoTiff {
    decoder: Decoder<Box<dyn Source>>,
    columns: usize,
    nodata: f64,
    /// A value is the first times what is stored, plus the second.
    scaling: [f64; 2],
    /// The bytes of each strip or tile. A sparse file leaves out those that have no data.
    lengths: Vec<u64>,
}

pub fn is_tiff(start: &[u8]) -> bool {
    matches!(start, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

impl GeoTiff {
    pub fn open(source: Box<dyn Source>) -> Result<(Header, Self), String> {
        let mut decoder = Decoder::new(source).map_err(explain)?.with_limits(Limits::default());
        let bands = match decoder.colortype() {
            Ok(ColorType::Gray(8..)) => 1,
            Ok(ColorType::Multiband { num_samples, bit_depth: 8.. }) => usize::from(num_samples),
            _ => return Err("it is a picture in colours, not a grid of values; download the data themselves".into()),
        };
        let keys = read_keys(&mut decoder).map_err(explain)?;
        let (columns, rows) = decoder.dimensions().map_err(explain)?;
        let [corner, along_row, along_column] = placement(&mut decoder).map_err(explain)?.ok_or(
            "it is a TIFF that does not say where it lies; if a world file is beside it, gdal_translate makes a \
             GeoTIFF of the two",
        )?;
        let shift = if keys.pixel_is_point() { 0.5 } else { 0.0 };
        let metadata = words(&mut decoder, GDAL_METADATA).map_err(explain)?;
        let item = |role: &str| metadata.split_once(&format!("role=\"{role}\">"))?.1.split('<').next();
        let header = Header {
            counts: [columns as usize, rows as usize],
            corner: [0, 1].map(|axis| corner[axis] - shift * (along_row[axis] + along_column[axis])),
            steps: [along_row, along_column],
            system: keys.system(),
            vertical_unit: item("unittype").and_then(metres_in).or(keys.vertical_unit()),
            bands,
        };
        let scaling =
            [("scale", 1.0), ("offset", 0.0)].map(|(role, or)| item(role).and_then(text::number).unwrap_or(or));
        let nodata = words(&mut decoder, Tag::GdalNodata).map_err(explain)?.trim().parse().unwrap_or(f64::NAN);
        let is_tiled = decoder.get_chunk_type() == ChunkType::Tile;
        let lengths = decoder.get_tag_u64_vec(if is_tiled { Tag::TileByteCounts } else { Tag::StripByteCounts });
        Ok((header, Self { decoder, columns: columns as usize, nodata, scaling, lengths: lengths.map_err(explain)? }))
    }

    /// Gives `take` the column, the row and the first band's value of each pixel of a window. It decodes no more
    /// strips or tiles than those.
    pub fn visit(
        &mut self,
        [columns, rows]: &[Range<usize>; 2],
        take: &mut dyn FnMut([usize; 2], f64),
    ) -> Result<(), String> {
        let (width, height) = self.decoder.chunk_dimensions();
        let (width, height) = (width.max(1) as usize, height.max(1) as usize);
        for down in rows.start / height..rows.end.div_ceil(height) {
            for across in columns.start / width..columns.end.div_ceil(width) {
                let index = down * self.columns.div_ceil(width) + across;
                if *self.lengths.get(index).ok_or("it is damaged: a strip or a tile is not listed")? == 0 {
                    continue;
                }
                let chunk = self.decoder.read_chunk(index as u32).map_err(explain)?;
                let (held, deep) = self.decoder.chunk_data_dimensions(index as u32);
                let (left, top, held, deep) = (across * width, down * height, held as usize, deep as usize);
                let (length, value) = numbers(&chunk);
                let stride = length / (held * deep).max(1);
                for row in rows.start.max(top)..rows.end.min(top + deep) {
                    for column in columns.start.max(left)..columns.end.min(left + held) {
                        let stored = value(((row - top) * held + column - left) * stride);
                        let scaled = stored * self.scaling[0] + self.scaling[1];
                        let is_missing = stored as f32 == self.nodata as f32;
                        take([column, row], if is_missing { f64::NAN } else { or_missing(scaled, f64::NAN) });
                    }
                }
            }
        }
        Ok(())
    }
}

fn numbers(chunk: &DecodingResult) -> (usize, Box<dyn Fn(usize) -> f64 + '_>) {
    macro_rules! of {
        ($($kind:ident)*) => {
            match chunk {
                DecodingResult::F16(values) => (values.len(), Box::new(|index| values[index].to_f64())),
                DecodingResult::F64(values) => (values.len(), Box::new(|index| values[index])),
                $(DecodingResult::$kind(values) => (values.len(), Box::new(|index| values[index] as f64)),)*
            }
        };
    }
    of!(U8 U16 U32 U64 I8 I16 I32 I64 F32)
}

fn metres_in(unit: &str) -> Option<f64> {
    match crate::wkt::plain(unit).as_str() {
        "m" | "metre" | "meter" | "metres" | "meters" => Some(1.0),
        "ft" | "foot" | "feet" => Some(FOOT),
        "ussurveyfoot" | "ftus" | "usft" | "footus" => Some(SURVEY_FOOT),
        "cm" => Some(0.01),
        _ => None,
    }
}

fn explain(error: TiffError) -> String {
    match error {
        TiffError::UnsupportedError(kind) => format!("this kind of TIFF cannot be read ({kind}); {REWRITE}"),
        TiffError::LimitsExceeded => format!("a strip or a tag of it is too large, or it is damaged; {REWRITE}"),
        other => format!("it is damaged or cut off ({other}); download it again"),
    }
}

fn doubles(decoder: &mut Decoder<Box<dyn Source>>, tag: Tag) -> TiffResult<Vec<f64>> {
    decoder.find_tag(tag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec())
}

/// Text that is not UTF-8 is only a name, and is left out.
fn words(decoder: &mut Decoder<Box<dyn Source>>, tag: Tag) -> TiffResult<String> {
    match decoder.find_tag(tag) {
        Err(error @ TiffError::IoError(_)) => Err(error),
        found => Ok(found.ok().flatten().and_then(|value| value.into_string().ok()).unwrap_or_default()),
    }
}

fn read_keys(decoder: &mut Decoder<Box<dyn Source>>) -> TiffResult<GeoKeys> {
    Ok(GeoKeys {
        directory: decoder.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag)?.unwrap_or_default(),
        doubles: doubles(decoder, Tag::GeoDoubleParamsTag)?,
        text: words(decoder, Tag::GeoAsciiParamsTag)?,
    })
}

/// The place of the first pixel, and the steps to the next column and to the next row.
fn placement(decoder: &mut Decoder<Box<dyn Source>>) -> TiffResult<Option<[[f64; 2]; 3]>> {
    let (scale, tie) = (doubles(decoder, Tag::ModelPixelScaleTag)?, doubles(decoder, Tag::ModelTiepointTag)?);
    Ok(match (&doubles(decoder, Tag::ModelTransformationTag)?[..], &scale[..], &tie[..]) {
        (_, &[dx, dy, ..], &[column, row, _, x, y, ..]) => {
            Some([[x - column * dx, y + row * dy], [dx, 0.0], [0.0, -dy]])
        }
        (&[xx, xy, _, x, yx, yy, _, y, ..], ..) => Some([[x, y], [xx, yx], [xy, yy]]),
        _ => None,
    })
}

/// A GeoTIFF of single-precision `bands`, each of which is a name, a unit, and a value at each of the `points`.
pub fn write_geotiff(
    points: Points,
    system: Option<&CoordinateSystem>,
    bands: &[(&str, &str, &[f64])],
) -> Result<Vec<u8>, String> {
    let Points { first, spacing, counts: [columns, rows] } = points;
    let cells = (0..rows).rev().flat_map(|row| row * columns..(row + 1) * columns);
    let values: Vec<f32> = cells.flat_map(|cell| bands.iter().map(move |band| band.2[cell] as f32)).collect();
    let items = bands.iter().enumerate().map(|(index, (name, unit, _))| {
        format!(
            r#"<Item name="DESCRIPTION" sample="{index}" role="description">{name}</Item><Item name="UNITTYPE" sample="{index}" role="unittype">{unit}</Item>"#
        )
    });
    let metadata = format!("<GDALMetadata>{}</GDALMetadata>", String::from_iter(items));
    let corner = [first[0] - spacing[0] / 2.0, first[1] + spacing[1] * (rows as f64 - 0.5)];
    let (keys, mut bytes) = (GeoKeys::new(system), Cursor::new(Vec::new()));
    let mut write = || -> TiffResult<()> {
        let mut encoder = TiffEncoder::new(&mut bytes)?;
        let mut image = encoder.image_directory()?;
        let offset = image.write_data(&values[..])?;
        image.write_tag(Tag::ImageWidth, u32::try_from(columns)?)?;
        image.write_tag(Tag::ImageLength, u32::try_from(rows)?)?;
        image.write_tag(Tag::RowsPerStrip, u32::try_from(rows)?)?;
        image.write_tag(Tag::StripOffsets, u32::try_from(offset)?)?;
        image.write_tag(Tag::StripByteCounts, u32::try_from(4 * values.len())?)?;
        image.write_tag(Tag::SamplesPerPixel, u16::try_from(bands.len())?)?;
        // Uncompressed grey levels, as 32-bit floats, pixel by pixel.
        for tag in [Tag::Compression, Tag::PhotometricInterpretation, Tag::PlanarConfiguration] {
            image.write_tag(tag, 1u16)?;
        }
        image.write_tag(Tag::BitsPerSample, &vec![32u16; bands.len()][..])?;
        image.write_tag(Tag::SampleFormat, &vec![3u16; bands.len()][..])?;
        if bands.len() > 1 {
            image.write_tag(Tag::ExtraSamples, &vec![0u16; bands.len() - 1][..])?;
        }
        image.write_tag(Tag::ModelPixelScaleTag, &[spacing[0], spacing[1], 0.0][..])?;
        image.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, corner[0], corner[1], 0.0][..])?;
        if !keys.directory.is_empty() {
            image.write_tag(Tag::GeoKeyDirectoryTag, &keys.directory[..])?;
        }
        if !keys.text.is_empty() {
            image.write_tag(Tag::GeoAsciiParamsTag, keys.text.as_str())?;
        }
        image.write_tag(GDAL_METADATA, metadata.as_str())?;
        image.write_tag(Tag::GdalNodata, "nan")?;
        image.finish()
    };
    write().map_err(|error| error.to_string())?;
    Ok(bytes.into_inner())
}
