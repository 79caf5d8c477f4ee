//! Writes meshes, their skin and their motion as one binary glTF file.

use std::collections::BTreeMap;

use fitroom_capture::Vec3;
use fitroom_capture::picture::encode_png;
use gltf_json::accessor::{ComponentType, GenericComponentType, Type};
use gltf_json::animation::{Channel, Interpolation, Property, Sampler};
use gltf_json::buffer::{Target, View};
use gltf_json::material::{PbrBaseColorFactor, PbrMetallicRoughness, StrengthFactor};
use gltf_json::mesh::{Mode, MorphTarget, Primitive, Semantic};
use gltf_json::validation::Checked::Valid;
use gltf_json::{Accessor, Index, Node, Root};

use super::object::{Extras, Object};
use crate::maths::linear_from_srgb;
use crate::mesh::sorting::by_point;
use crate::mesh::triangle_mesh::{CLAY, Material};
use crate::mesh::{Clip, Skin};

const POINT_DATA: Option<Target> = Some(Target::ArrayBuffer);
const INDICES: Option<Target> = Some(Target::ElementArrayBuffer);
/// Cloth and skin are matt.
const ROUGHNESS: f32 = 0.8;

#[derive(Default)]
struct Builder {
    root: Root,
    binary: Vec<u8>,
}

/// The skin's nodes take the first numbers.
fn joint(number: usize) -> Index<Node> {
    Index::new(number as u32)
}

/// Viewers sort blended surfaces badly, so only what is truly sheer is blended.
fn alpha_mode(texels: &[[u8; 4]]) -> gltf_json::material::AlphaMode {
    use gltf_json::material::AlphaMode;
    match texels.iter().map(|texel| texel[3]) {
        alphas if alphas.clone().all(|alpha| alpha == 255) => AlphaMode::Opaque,
        alphas if alphas.clone().all(|alpha| alpha == 0 || alpha == 255) => AlphaMode::Mask,
        _ => AlphaMode::Blend,
    }
}

impl Builder {
    fn view(&mut self, bytes: &[u8], target: Option<Target>) -> Index<View> {
        let view = View {
            buffer: Index::new(0),
            byte_length: bytes.len().into(),
            byte_offset: Some(self.binary.len().into()),
            byte_stride: None,
            name: None,
            target: target.map(Valid),
            extensions: None,
            extras: None,
        };
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        self.root.push(view)
    }

    fn accessor<T: bytemuck::Pod, const N: usize>(
        &mut self,
        rows: &[[T; N]],
        component: ComponentType,
        target: Option<Target>,
    ) -> Index<Accessor> {
        let view = self.view(bytemuck::cast_slice(rows.as_flattened()), target);
        let shape = match N {
            1 => Type::Scalar,
            2 => Type::Vec2,
            3 => Type::Vec3,
            4 => Type::Vec4,
            _ => Type::Mat4,
        };
        self.root.push(Accessor {
            buffer_view: Some(view),
            byte_offset: None,
            count: rows.len().into(),
            component_type: Valid(GenericComponentType(component)),
            type_: Valid(shape),
            min: None,
            max: None,
            name: None,
            normalized: false,
            sparse: None,
            extensions: None,
            extras: None,
        })
    }

    fn floats<const N: usize>(
        &mut self,
        rows: impl Iterator<Item = [f32; N]>,
        target: Option<Target>,
    ) -> Index<Accessor> {
        let rows: Vec<[f32; N]> = rows.collect();
        let place = self.accessor(&rows, ComponentType::F32, target);
        // Positions and times must state their range.
        let bound =
            |pick: fn(f32, f32) -> f32| (0..N).filter_map(|n| rows.iter().map(|row| row[n]).reduce(pick)).collect();
        let accessor = &mut self.root.accessors[place.value()];
        accessor.min = Some(bound(f32::min));
        accessor.max = Some(bound(f32::max));
        place
    }

    fn texture(&mut self, png: &[u8]) -> gltf_json::texture::Info {
        let view = self.view(png, None);
        let source = self.root.push(gltf_json::Image {
            buffer_view: Some(view),
            mime_type: Some(gltf_json::image::MimeType("image/png".to_owned())),
            name: None,
            uri: None,
            extensions: None,
            extras: None,
        });
        let index =
            self.root.push(gltf_json::Texture { source, name: None, sampler: None, extensions: None, extras: None });
        gltf_json::texture::Info { index, tex_coord: 0, extensions: None, extras: None }
    }

    fn material(&mut self, material: &Material, has_uvs: bool) -> Index<gltf_json::Material> {
        let [red, green, blue] = material.colour.map(linear_from_srgb);
        let texture = material.texture.as_ref().filter(|_| has_uvs);
        let surface = PbrMetallicRoughness {
            base_color_factor: PbrBaseColorFactor([red, green, blue, 1.0]),
            base_color_texture: texture.map(|texture| self.texture(&encode_png(texture))),
            metallic_factor: StrengthFactor(0.0),
            roughness_factor: StrengthFactor(ROUGHNESS),
            ..Default::default()
        };
        self.root.push(gltf_json::Material {
            name: Some(material.name.clone()),
            pbr_metallic_roughness: surface,
            alpha_mode: Valid(alpha_mode(texture.map(|texture| texture.pixels()).unwrap_or_default())),
            double_sided: true,
            ..Default::default()
        })
    }

    /// The triangles of one material. A point is split where its texture has a seam; otherwise the order stays.
    fn primitive(
        &mut self,
        &Object { mesh, influences, morphs, .. }: &Object,
        normals: &[Vec3],
        triangles: &[usize],
    ) -> Primitive {
        let key = |n: usize, corner: usize| {
            (mesh.triangles[n][corner], mesh.uvs.get(n).map(|uvs| <[f32; 2]>::from(uvs[corner]).map(f32::to_bits)))
        };
        let corners = || triangles.iter().flat_map(|&n| (0..3).map(move |corner| key(n, corner)));
        let mut keys = by_point(corners(), |key| key.0);
        keys.dedup();
        keys.shrink_to_fit();
        // Where no point is split or unused, each keeps its number.
        let place = |key: (u32, _)| {
            if keys.get(key.0 as usize) == Some(&key) {
                key.0
            } else {
                keys.partition_point(|other| *other < key) as u32
            }
        };
        let indices = Vec::from_iter(corners().map(|key| [place(key)]));
        let points = || keys.iter().map(|key| key.0 as usize);
        let mut attributes = BTreeMap::new();
        let mut add = |semantic: Semantic, accessor: Index<Accessor>| attributes.insert(Valid(semantic), accessor);
        add(Semantic::Positions, self.floats(points().map(|n| mesh.points[n].into()), POINT_DATA));
        add(Semantic::Normals, self.floats(points().map(|n| normals[n].into()), POINT_DATA));
        if !mesh.uvs.is_empty() {
            let uvs = keys.iter().filter_map(|key| key.1).map(|uv| uv.map(f32::from_bits));
            add(Semantic::TexCoords(0), self.floats(uvs, POINT_DATA));
        }
        if !mesh.colours.is_empty() {
            add(Semantic::Colors(0), self.floats(points().map(|n| mesh.colours[n].map(linear_from_srgb)), POINT_DATA));
        }
        if !influences.is_empty() {
            let joints: Vec<[u16; 4]> =
                points().map(|n| influences[n].map(|(joint, weight)| if weight > 0.0 { joint } else { 0 })).collect();
            let weights = points().map(|n| influences[n].map(|(_, weight)| weight));
            add(Semantic::Joints(0), self.accessor(&joints, ComponentType::U16, POINT_DATA));
            add(Semantic::Weights(0), self.floats(weights, POINT_DATA));
        }
        let mut material = mesh.material(triangles[0]).cloned().unwrap_or(Material {
            name: mesh.name.clone(),
            colour: CLAY,
            texture: None,
        });
        if material.colour == CLAY && !mesh.colours.is_empty() {
            material.colour = [255; 3];
        }
        let indices = self.accessor(&indices, ComponentType::U32, INDICES);
        let material = self.material(&material, !mesh.uvs.is_empty());
        let target = |moves: &Vec<Vec3>| MorphTarget {
            positions: Some(self.floats(points().map(|n| moves[n].into()), POINT_DATA)),
            normals: None,
            tangents: None,
        };
        Primitive {
            attributes,
            indices: Some(indices),
            material: Some(material),
            mode: Valid(Mode::Triangles),
            targets: (!morphs.is_empty()).then(|| morphs.iter().map(target).collect()),
            extensions: None,
            extras: None,
        }
    }

    fn node(&mut self, object: &Object) -> Index<Node> {
        let mesh = object.mesh;
        let mut groups = BTreeMap::<_, Vec<usize>>::new();
        (0..mesh.triangles.len()).for_each(|n| groups.entry(mesh.material_of.get(n)).or_default().push(n));
        let normals = mesh.normals();
        let primitives = groups.values().map(|triangles| self.primitive(object, &normals, triangles)).collect();
        let name = Some(mesh.name.clone());
        let mesh = self.root.push(gltf_json::Mesh {
            name: name.clone(),
            primitives,
            weights: None,
            extensions: None,
            extras: None,
        });
        let extras = object.notes.map(|notes| serde_json::json!({ "fitroom": notes }));
        self.root.push(Node {
            name,
            mesh: Some(mesh),
            skin: (!object.influences.is_empty()).then(|| Index::new(0)),
            extras: extras.and_then(|extras| serde_json::value::to_raw_value(&extras).ok()),
            ..Node::default()
        })
    }

    fn skin(&mut self, Skin { nodes, .. }: &Skin) {
        for (n, node) in nodes.iter().enumerate() {
            let local = node
                .parent
                .map_or(node.mesh_from_node, |parent| nodes[parent].mesh_from_node.inv_mul(&node.mesh_from_node));
            let children = Vec::from_iter((0..nodes.len()).filter(|&other| nodes[other].parent == Some(n)).map(joint));
            self.root.push(Node {
                name: Some(node.name.clone()),
                translation: Some(local.translation.vector.into()),
                rotation: Some(gltf_json::scene::UnitQuaternion(local.rotation.coords.normalize().into())),
                children: Some(children).filter(|children| !children.is_empty()),
                ..Node::default()
            });
        }
        let binds = nodes
            .iter()
            .map(|node| bytemuck::cast::<_, [f32; 16]>(node.mesh_from_node.inverse().to_homogeneous().data.0));
        let binds = self.floats(binds, None);
        self.root.push(gltf_json::Skin {
            joints: (0..nodes.len()).map(joint).collect(),
            skeleton: Some(joint(0)),
            inverse_bind_matrices: Some(binds),
            name: None,
            extensions: None,
            extras: None,
        });
    }

    /// Each of the `morphed` nodes has a target for each frame.
    fn clip(&mut self, Clip { fps, frames }: &Clip, morphed: &[Index<Node>]) {
        let times = self.floats((0..frames.len()).map(|n| [n as f32 / fps]), None);
        let name = Some("motion".to_owned());
        let mut animation =
            gltf_json::Animation { name, samplers: Vec::new(), channels: Vec::new(), extensions: None, extras: None };
        let mut add = |node: Index<Node>, property: Property, output: Index<Accessor>| {
            let interpolation = Valid(Interpolation::Linear);
            let sampler = Sampler { input: times, output, interpolation, extensions: None, extras: None };
            let sampler = Index::push(&mut animation.samplers, sampler);
            let target = gltf_json::animation::Target { node, path: Valid(property), extensions: None, extras: None };
            animation.channels.push(Channel { sampler, target, extensions: None, extras: None });
        };
        add(joint(0), Property::Translation, self.floats(frames.iter().map(|frame| frame.0.into()), None));
        for node in 0..frames[0].1.len() {
            // Of a turn's two quaternions, the one nearer to the last, so that players go the short way.
            let turns = frames.iter().scan(frames[0].1[node].coords, |last, frame| {
                *last = frame.1[node].coords.normalize() * frame.1[node].coords.dot(last).signum();
                Some((*last).into())
            });
            add(joint(node), Property::Rotation, self.floats(turns, None));
        }
        if !morphed.is_empty() {
            let weights = self.floats((0..frames.len().pow(2)).map(|n| [f32::from(n % (frames.len() + 1) == 0)]), None);
            morphed.iter().for_each(|&node| add(node, Property::MorphTargetWeights, weights));
        }
        self.root.push(animation);
    }
}

pub fn encode(objects: &[Object], Extras { skin, clip }: Extras) -> Vec<u8> {
    let mut builder = Builder::default();
    skin.into_iter().for_each(|skin| builder.skin(skin));
    let nodes = Vec::from_iter(objects.iter().map(|object| builder.node(object)));
    let morphed = Vec::from_iter(
        objects.iter().zip(&nodes).filter(|(object, _)| !object.morphs.is_empty()).map(|(_, &node)| node),
    );
    clip.into_iter().for_each(|clip| builder.clip(clip, &morphed));
    let Builder { mut root, binary } = builder;
    let nodes = nodes.into_iter().chain(skin.map(|_| joint(0))).collect();
    root.asset.generator = Some(concat!("fitroom ", env!("CARGO_PKG_VERSION")).to_owned());
    root.scene = Some(root.push(gltf_json::Scene { nodes, name: None, extensions: None, extras: None }));
    root.push(gltf_json::Buffer {
        byte_length: binary.len().into(),
        name: None,
        uri: None,
        extensions: None,
        extras: None,
    });
    let mut text = root.to_vec().expect("every value is valid");
    text.resize(text.len().next_multiple_of(4), b' ');
    let [whole, text_length, binary_length] =
        [28 + text.len() + binary.len(), text.len(), binary.len()].map(|length| (length as u32).to_le_bytes());
    [&b"glTF\x02\0\0\0"[..], &whole, &text_length, b"JSON", &text, &binary_length, b"BIN\0", &binary].concat()
}
