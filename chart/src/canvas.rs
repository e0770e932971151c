//! An SVG without ids or style sheets, so that any number of them can stand in one page.

use super::INK;

/// From the left and from the top.
pub type Pixel = [f64; 2];

/// Each `style` is a run of SVG attributes.
pub struct Canvas {
    size: Pixel,
    body: String,
}

impl Canvas {
    pub fn new(size: Pixel) -> Self {
        Self { size, body: String::new() }
    }

    pub fn path(&mut self, outline: &str, style: &str) {
        if !outline.is_empty() {
            self.body += &format!("<path d='{outline}' {style}/>\n");
        }
    }

    /// A browser shows the title when the path is pointed at.
    pub fn titled_path(&mut self, outline: &str, title: &str, style: &str) {
        if !outline.is_empty() {
            self.body += &format!("<path d='{outline}' {style}><title>{}</title></path>\n", escape(title));
        }
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Pixel>, colour: &str, width: f64, style: &str) {
        let style = format!("fill='none' stroke='{colour}' stroke-width='{width}' {style}");
        self.path(&polyline(points), &style);
    }

    pub fn rectangle(&mut self, [x, y]: Pixel, [width, height]: Pixel, style: &str) {
        self.body +=
            &format!("<rect x='{x:.1}' y='{y:.1}' width='{width:.1}' height='{height:.1}' {style}/>\n");
    }

    pub fn circle(&mut self, [x, y]: Pixel, radius: f64, style: &str) {
        self.body += &format!("<circle cx='{x:.1}' cy='{y:.1}' r='{radius:.1}' {style}/>\n");
    }

    pub fn text(&mut self, [x, y]: Pixel, text: &str, style: &str) {
        self.body += &format!("<text x='{x:.1}' y='{y:.1}' {style}>{}</text>\n", escape(text));
    }

    /// Text with a white rim, for use over a map.
    pub fn haloed(&mut self, at: Pixel, text: &str, style: &str) {
        self.text(at, text, &format!("stroke='#fff' stroke-width='3' stroke-opacity='.85' {style}"));
        self.text(at, text, style);
    }

    /// Draws in a window that has its own origin and cuts off what sticks out.
    pub fn clipped(&mut self, [x, y]: Pixel, [width, height]: Pixel, draw: impl FnOnce(&mut Self)) {
        self.body += &format!("<svg x='{x:.1}' y='{y:.1}' width='{width:.1}' height='{height:.1}'>\n");
        draw(self);
        self.body += "</svg>\n";
    }

    /// The same, with a border.
    pub fn window(&mut self, corner: Pixel, size: Pixel, draw: impl FnOnce(&mut Self)) {
        self.clipped(corner, size, draw);
        self.rectangle(corner, size, "fill='none' stroke='#b8c0c8'");
    }

    /// For a page whose own style gives the font, the background and the colours of each class.
    pub fn into_element(self, title: &str) -> String {
        let Self { size: [width, height], body } = self;
        format!(
            "<svg viewBox='0 0 {width:.0} {height:.0}' role='img' aria-label='{}'>\n{body}</svg>",
            escape(title)
        )
    }

    /// A file that stands alone.
    pub fn into_document(self, title: &str) -> String {
        let Self { size: [width, height], body } = self;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width:.0} {height:.0}\" role='img' \
             font-family='system-ui, Helvetica, Arial, sans-serif' font-size='13' fill='{INK}' \
             stroke-linejoin='round'>\n<title>{}</title>\n\
             <rect width='{width:.0}' height='{height:.0}' fill='#fff'/>\n{body}</svg>\n",
            escape(title)
        )
    }
}

pub fn polyline(points: impl IntoIterator<Item = Pixel>) -> String {
    let mut steps: Vec<String> = points.into_iter().map(|[x, y]| format!("{x:.1} {y:.1}")).collect();
    steps.dedup();
    if steps.is_empty() { String::new() } else { format!("M{}", steps.join("L")) }
}

/// For text and attributes, in SVG or HTML.
pub fn escape(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.into_iter().fold(text.to_owned(), |text, (character, entity)| text.replace(character, entity))
}
